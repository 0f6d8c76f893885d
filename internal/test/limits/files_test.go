package limits

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/valise-proxy/valise/internal/test/kit/bintest"
)

func TestAFileTenTimesTooLargeIsRefused(t *testing.T) {
	const (
		importing = "user import --dry-run file"
		head      = "email,name,password_hash\nann@example.com,"
		salt, key = "c29tZXNhbHRzb21lc2FsdA", "AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"
	)
	argon2 := func(costs string) string { return head + `Ann,"$argon2id$v=19$` + costs + "$" + salt + "$" + key + `"` }
	for _, row := range []struct{ name, env, command, content, says string }{
		{"an env file", "", "check --env-file file", "# " + tenTimes(mib), "larger than"},
		{"a secret's file", "VALISE_SECRET_FILE=file", "check", tenTimes(64 * kib), "larger than"},
		{"a CSV row", "", importing, head + tenTimes(mib) + ",", "1 MiB"},
		{"a JSON row", "", importing, `[{"email": "ann@example.com", "password": "", "name": "` + tenTimes(mib) + `"}]`, "1 MiB"},
		{"titles", "", importing, strings.Repeat("A title\n", 10*50) + head + "Ann,", "header"},
		{"a name", "", importing, head + tenTimes(200) + ",", "200 characters"},
		{"a hash", "", importing, head + "Ann," + tenTimes(512), "512 bytes"},
		{"bcrypt's cost", "", importing, head + "Ann,$2b$19$" + strings.Repeat("a", 53), "bcrypt cost"},
		{"PBKDF2's iterations", "", importing, head + "Ann,pbkdf2_sha256$50000000$salt$" + key + "=", "over the limit"},
		{"Argon2's memory", "", importing, argon2("m=2621440,t=1,p=1"), "over the limit"},
		{"Argon2's passes", "", importing, argon2("m=262144,t=80,p=1"), "over the limit"},
		{"Argon2's lanes", "", importing, argon2("m=65536,t=1,p=640"), "over the limit"},
	} {
		t.Run(row.name, func(t *testing.T) {
			var output strings.Builder
			command := exec.CommandContext(t.Context(), bintest.Binary(t), strings.Fields(row.command)...)
			command.Dir, command.Stdout, command.Stderr = t.TempDir(), &output, &output
			command.Env = append(strings.Fields(row.env), "TMPDIR="+command.Dir)
			must(t, os.WriteFile(filepath.Join(command.Dir, "file"), []byte(row.content), 0o600))
			must(t, command.Start())
			must(t, capMemory(command.Process.Pid))
			_ = command.Wait() // the exit code says more
			if code := command.ProcessState.ExitCode(); code != 1 || !strings.Contains(output.String(), row.says) {
				t.Errorf("it ended with %d, and said: %.300s", code, &output)
			}
		})
	}
}
