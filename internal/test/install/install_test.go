//go:build linux

package install

import (
	"io"
	"net/http"
	"net/http/cookiejar"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/valise-proxy/valise/internal/test/kit/bintest"
	"github.com/valise-proxy/valise/internal/test/kit/need"
	"github.com/valise-proxy/valise/internal/test/kit/rig"
)

const module = "github.com/valise-proxy/valise"

var checkout, _ = filepath.Abs("../../..")

func sh(t *testing.T, dir, script string, env ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "bash", "-euc", script)
	cmd.Dir, cmd.Env = dir, append(append(os.Environ(), "CGO_ENABLED=0", "CHECKOUT="+checkout), env...)
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, output)
	}
	return string(output)
}

func TestTheArchiveRuns(t *testing.T) {
	dir, name := t.TempDir(), "valise_v0.0.0-test_linux_"+runtime.GOARCH
	sh(t, dir, `DIST=$PWD TARGETS=linux/`+runtime.GOARCH+` make -C "$CHECKOUT" dist VERSION=v0.0.0-test && sha256sum -c *checksums.txt && tar xzf *.tar.gz`)
	if version := sh(t, dir, name+"/valise version"); !strings.Contains(version, "v0.0.0-test") {
		t.Error(version)
	}
	if notices := sh(t, dir, "cat "+name+"/NOTICES.txt"); !strings.Contains(notices, "modernc.org/sqlite") || !strings.Contains(notices, "The Gorilla Authors") {
		t.Error("the licences of the libraries are missing")
	}
	address := bintest.FreeAddress(t)
	mainJob(t, address, exec.Command(filepath.Join(dir, name, "valise"), "dev", "--listen", address))
}

func TestGoInstallFromGitRuns(t *testing.T) {
	need.Program(t, "git", "git")
	dir := t.TempDir()
	// The module's own path is sent to a repository on disk that holds the working tree.
	sh(t, dir, `git init -q repo
		(cd "$CHECKOUT" && tar c --exclude=node_modules go.mod go.sum cmd internal issuer proxy session web) | tar x -C repo
		git -C repo add -A && git -C repo -c user.name=test -c user.email=test@example.com commit -qm test
		go install -trimpath `+module+`/cmd/valise@$(git -C repo rev-parse HEAD)`,
		"GOBIN="+dir, "GOPRIVATE="+module, "GIT_ALLOW_PROTOCOL=file", "GIT_CONFIG_COUNT=1",
		"GIT_CONFIG_KEY_0=url.file://"+dir+"/repo.insteadOf", "GIT_CONFIG_VALUE_0=https://"+module)
	address := bintest.FreeAddress(t)
	mainJob(t, address, exec.Command(filepath.Join(dir, "valise"), "dev", "--listen", address))
}

func TestTheProgramOfTheEmbeddingGuideRuns(t *testing.T) {
	guide, _ := os.ReadFile("../../../docs/embedding.md")
	dir := t.TempDir()
	os.WriteFile(filepath.Join(dir, "main.go"), regexp.MustCompile("(?s)```go\n(.*?)```").FindSubmatch(guide)[1], 0o600)
	sh(t, dir, `go mod init example.com/hello && go mod edit -replace `+module+`="$CHECKOUT" && cp "$CHECKOUT/go.sum" . && go build -trimpath -mod=mod .`)
	program, address := exec.Command(filepath.Join(dir, "hello")), bintest.FreeAddress(t)
	program.Env = []string{"ADDRESS=" + address, "SECRET=" + rig.Secret}
	mainJob(t, address, program)
}

// mainJob registers, calls the API and signs out.
func mainJob(t *testing.T, address string, server *exec.Cmd) {
	server.Dir = t.TempDir()
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	defer server.Wait()
	defer server.Process.Kill()
	jar, _ := cookiejar.New(nil)
	call := func(method, path, body string) (int, string) {
		r, _ := http.NewRequest(method, "http://"+address+path, strings.NewReader(body))
		res, err := (&http.Client{Jar: jar}).Do(r)
		if err != nil {
			return 0, err.Error()
		}
		defer res.Body.Close()
		text, _ := io.ReadAll(res.Body)
		return res.StatusCode, string(text)
	}
	rig.Eventually(t, "it is ready", func() bool { status, _ := call("GET", "/readyz", ""); return status == 200 })
	for _, step := range []struct {
		method, path, body string
		status             int
		holds              string
	}{
		{"GET", "/auth/login", "", 200, "<form"},
		{"POST", "/auth/register", `{"name": "Tester", "email": "tester@example.com", "password": "` + rig.Password + `"}`, 201, `"user"`},
		{"GET", "/api/whoami", "", 200, "tester@example.com"},
		{"POST", "/auth/logout", "", 204, ""},
		{"GET", "/api/whoami", "", 401, "UNAUTHENTICATED"},
	} {
		if status, text := call(step.method, step.path, step.body); status != step.status || !strings.Contains(text, step.holds) || strings.Contains(text, "access_token") {
			t.Fatalf("%s %s: %d %.300s", step.method, step.path, status, text)
		}
	}
}
