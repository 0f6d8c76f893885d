//go:build linux

package fleet

import (
	"bytes"
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/valise-proxy/valise/internal/test/kit/bintest"
	"github.com/valise-proxy/valise/internal/test/kit/need"
)

// nginx balances round-robin, like that of docs/operations.md, and names the replica in Served-By.
func nginx(t *testing.T, replicas []*bintest.Process) string {
	var servers strings.Builder
	for _, p := range replicas {
		fmt.Fprintf(&servers, "server %s fail_timeout=1s;\n", p.Env["VALISE_LISTEN"])
	}
	address, folder := bintest.FreeAddress(t), t.TempDir()
	config := filepath.Join(folder, "nginx.conf")
	must(t, os.WriteFile(config, fmt.Appendf(nil, `
		daemon off; master_process off; pid nginx.pid; events {}
		http {
			access_log off;
			client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
			upstream valise { %s keepalive 32; }
			server {
				listen %s;
				location / {
					proxy_pass http://valise;
					proxy_http_version 1.1;
					proxy_set_header Connection "";
					add_header Served-By $upstream_addr always;
				}
			}
		}%s`, &servers, address, asRoot("user root;")), 0o600))
	serve(t, address, exec.Command(need.Program(t, "nginx", "nginx-light"), "-p", folder, "-c", config, "-e", "stderr"))
	return "http://" + address
}

// pgbouncer pools in transaction mode, over so few connections that each is shared.
func pgbouncer(t *testing.T, database string) string {
	u, err := url.Parse(database)
	must(t, err)
	address, config := bintest.FreeAddress(t), filepath.Join(t.TempDir(), "pgbouncer.ini")
	_, port, _ := net.SplitHostPort(address)
	must(t, os.WriteFile(config, fmt.Appendf(nil, `[databases]
* = host=%s port=%s user=postgres
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %s
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 4
log_connections = 0
log_disconnections = 0
%s`, u.Hostname(), u.Port(), port, asRoot("user = nobody")), 0o600))
	serve(t, address, exec.Command(need.Program(t, "pgbouncer", "pgbouncer"), config))
	u.Host = address
	return u.String()
}

func asRoot(setting string) string {
	if os.Geteuid() != 0 {
		return ""
	}
	return setting
}

// serve runs a server until the test ends, and returns once it listens.
func serve(t *testing.T, address string, command *exec.Cmd) {
	var output bytes.Buffer
	command.Stdout, command.Stderr = &output, &output
	must(t, command.Start())
	t.Cleanup(func() {
		command.Process.Signal(syscall.SIGKILL)
		if command.Wait(); t.Failed() {
			t.Logf("%s wrote:\n%.4000s", command.Path, &output)
		}
	})
	eventually(t, command.Path+" listens", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
}
