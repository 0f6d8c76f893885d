package guides

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/valise-proxy/valise/internal/test/kit/bintest"
	"github.com/valise-proxy/valise/internal/test/kit/need"
)

// nginxFrame lets the page's block run from one folder, for a user who is not root.
const nginxFrame = `daemon off; master_process off; pid pid; error_log stderr crit;
events {}
http {
	access_log off;
	client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp; uwsgi_temp_path tmp; scgi_temp_path tmp;
	BLOCK
}`

func TestNginxServesValiseWithTheBlockOfTheProxyPage(t *testing.T) {
	t.Parallel()
	nginx, folder, address := need.Program(t, "nginx", "nginx"), t.TempDir(), bintest.FreeAddress(t)
	valise := bintest.Start(t, bintest.Env{"VALISE_PUBLIC_URL": "http://" + address}, "serve")
	block := replace(t, snippets(t, "proxy.md", "nginx")[0], "http://127.0.0.1:8080", valise.URL)
	block = replace(t, block, "# listen,", "listen "+address+"; #")
	must(t, os.WriteFile(filepath.Join(folder, "nginx.conf"), []byte(replace(t, nginxFrame, "BLOCK", block)), 0o600))
	serve(t, exec.CommandContext(t.Context(), nginx, "-p", folder, "-c", "nginx.conf"), address)

	if status, body := call(t, "GET", "http://"+address+"/auth/session", "", ""); status != http.StatusOK {
		t.Errorf("got %d %s", status, body)
	}
}
