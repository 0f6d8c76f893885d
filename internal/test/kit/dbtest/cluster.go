//go:build unix

package dbtest

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"

	"github.com/valise-proxy/valise/internal/test/kit/need"
)

// A Postgres is a throw-away PostgreSQL cluster on a loopback port.
type Postgres struct {
	// URL reaches it as its superuser. In makes a database of it.
	URL string

	t       testing.TB
	folder  string
	owner   *syscall.Credential
	running bool
}

// Cluster starts a cluster that lasts as long as the test.
func Cluster(t testing.TB) *Postgres {
	t.Helper()
	need.Program(t, "initdb", "postgresql")
	folder, err := os.MkdirTemp("", "valise-postgres-") // t.TempDir is closed to other users
	must(t, err)
	p := &Postgres{t: t, folder: folder, owner: ownerIfRoot(t)}
	t.Cleanup(func() {
		p.Stop()
		must(t, os.RemoveAll(folder))
	})
	if p.owner != nil {
		must(t, os.Chown(folder, int(p.owner.Uid), int(p.owner.Gid)))
	}
	p.run("initdb", "--pgdata=data", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	port := listener.Addr().(*net.TCPAddr).Port
	// Without fsync a killed server still loses nothing; only a crash of the machine would.
	config := fmt.Sprintf("listen_addresses='127.0.0.1'\nport=%d\nunix_socket_directories=''\nfsync=off\nmax_connections=300\n", port)
	must(t, os.WriteFile(filepath.Join(folder, "data", "postgresql.auto.conf"), []byte(config), 0o600))
	must(t, listener.Close())
	p.URL = fmt.Sprintf("postgres://postgres@127.0.0.1:%d/postgres?sslmode=disable", port)
	p.Start()
	return p
}

// Start returns once the cluster takes connections, on the same port as before.
func (p *Postgres) Start() {
	if !p.running {
		p.run("pg_ctl", "start", "--pgdata=data", "--log=log", "--wait")
		p.running = true
	}
}

// Stop ends the cluster as a crash would: connections drop, and Start has to recover.
func (p *Postgres) Stop() {
	if p.running {
		p.run("pg_ctl", "stop", "--pgdata=data", "--mode=immediate", "--wait")
		p.running = false
	}
}

// Demote brings the cluster back as a standby, as a failover leaves the old primary.
func (p *Postgres) Demote() {
	p.Stop()
	must(p.t, os.WriteFile(filepath.Join(p.folder, "data", "standby.signal"), nil, 0o644))
	p.Start()
}

// Promote undoes Demote.
func (p *Postgres) Promote() { p.run("pg_ctl", "promote", "--pgdata=data", "--wait") }

// Folder returns a new folder that the cluster may write in, for a tablespace.
func (p *Postgres) Folder() string {
	folder, err := os.MkdirTemp(p.folder, "")
	must(p.t, err)
	if p.owner != nil {
		must(p.t, os.Chown(folder, int(p.owner.Uid), int(p.owner.Gid)))
	}
	return folder
}

func (p *Postgres) run(program string, args ...string) {
	p.t.Helper()
	command := exec.Command(need.Program(p.t, program, "postgresql"), args...)
	command.Dir = p.folder
	command.SysProcAttr = &syscall.SysProcAttr{Credential: p.owner}
	if output, err := command.CombinedOutput(); err != nil {
		log, _ := os.ReadFile(filepath.Join(p.folder, "log"))
		p.t.Fatalf("%s: %v\n%s%s", program, err, output, log)
	}
}

// ownerIfRoot finds a user for PostgreSQL, which refuses to run as root.
func ownerIfRoot(t testing.TB) *syscall.Credential {
	if os.Geteuid() != 0 {
		return nil
	}
	owner, err := user.Lookup("postgres")
	if err != nil {
		owner, err = user.Lookup("nobody")
	}
	must(t, err)
	uid, err := strconv.ParseUint(owner.Uid, 10, 32)
	must(t, err)
	gid, err := strconv.ParseUint(owner.Gid, 10, 32)
	must(t, err)
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
