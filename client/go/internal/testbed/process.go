// Package testbed runs real programs for the Go tests, on loopback.
package testbed

import (
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

// Patience is how long a test waits for what should happen, on a busy machine.
const Patience = time.Minute

// Eventually waits until check returns nil, and otherwise fails with its last error.
func Eventually(t testing.TB, check func() error) {
	t.Helper()
	deadline := time.Now().Add(Patience)
	for pause := 10 * time.Millisecond; ; pause = min(2*pause, 200*time.Millisecond) {
		err := check()
		if err == nil {
			return
		}
		if t.Failed() || time.Now().After(deadline) {
			t.Fatal(err)
		}
		time.Sleep(pause)
	}
}

// Must returns a value that a test cannot go on without.
func Must[Value any](value Value, err error) Value {
	if err != nil {
		panic(err)
	}
	return value
}

// FreeAddress has a loopback host of its own, so no other socket takes its port during a restart.
func FreeAddress() string {
	listener := Must(net.Listen("tcp", fmt.Sprintf("127.%d.%d.%d:0", 1+rand.N(250), rand.N(250), 1+rand.N(250))))
	defer listener.Close()
	return listener.Addr().String()
}

// Process is a program that ends with its test. It gets none of the test's environment, so it can
// find no kubeconfig or token of the machine's.
type Process struct {
	Arguments, Environment []string

	t       testing.TB
	path    string
	folder  string
	command *exec.Cmd
}

// NewProcess does not start it. The end of its output is shown if the test fails.
func NewProcess(t testing.TB, path string, arguments ...string) *Process {
	p := &Process{Arguments: arguments, t: t, path: path, folder: t.TempDir()}
	t.Cleanup(func() {
		p.Stop(syscall.SIGKILL)
		if output := p.Output(); t.Failed() {
			t.Logf("%s wrote:\n%s", filepath.Base(path), output[max(0, len(output)-2500):])
		}
	})
	return p
}

// Start runs the program, also after Stop.
func (p *Process) Start() *Process {
	p.t.Helper()
	output := Must(os.OpenFile(filepath.Join(p.folder, "output"), os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600))
	defer output.Close()
	command := exec.Command(p.path, p.Arguments...)
	command.Dir, command.Env = p.folder, append([]string{"HOME=" + p.folder}, p.Environment...)
	command.Stdout, command.Stderr = output, output
	command.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	if err := command.Start(); err != nil {
		p.t.Fatal(err)
	}
	p.command = command
	return p
}

// Stop sends a signal, waits for the end, and returns how it ended, or nil if it did not run.
func (p *Process) Stop(signal syscall.Signal) *os.ProcessState {
	command := p.command
	if command == nil {
		return nil
	}
	p.command = nil
	command.Process.Signal(signal)
	command.Wait()
	return command.ProcessState
}

// ID is that of the running process.
func (p *Process) ID() int { return p.command.Process.Pid }

// Output is all that it has written, in every run.
func (p *Process) Output() string {
	output, _ := os.ReadFile(filepath.Join(p.folder, "output"))
	return string(output)
}
