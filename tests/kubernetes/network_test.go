package tests

import (
	"flag"
	"fmt"
	"net"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"

	. "fairfill/internal/testbed"
)

// isolatedVariable tells a test that it has been started in a network namespace of its own.
const isolatedVariable = "FAIRFILL_TEST_ISOLATED"

// inOwnNetwork runs a test that starts programs which listen on every interface. It starts the test
// binary again in a network namespace that has only loopback, and runs the body there.
func inOwnNetwork(t *testing.T, body func()) {
	if os.Getenv(isolatedVariable) != "" {
		check(t, exec.Command("ip", "link", "set", "lo", "up").Run())
		for _, each := range Must(net.Interfaces()) {
			// A kernel may give every namespace some tunnel devices, but these are down.
			if each.Flags&net.FlagUp != 0 && each.Flags&net.FlagLoopback == 0 {
				t.Fatalf("the network is not the test's own: it has %s", each.Name)
			}
		}
		body()
		return
	}
	t.Parallel()
	command := exec.CommandContext(t.Context(), "unshare", "--map-root-user", "--net", os.Args[0], "-test.v",
		"-test.run=^"+regexp.QuoteMeta(t.Name())+"$", fmt.Sprint("-test.timeout=", flag.Lookup("test.timeout").Value))
	// Debian keeps ip in a folder that only root has on its path.
	command.Env = append(os.Environ(), isolatedVariable+"=yes", "PATH="+os.Getenv("PATH")+":/usr/sbin")
	command.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	output, err := command.CombinedOutput()
	t.Logf("in its own network:\n%s", output)
	if err != nil || !strings.Contains(string(output), "--- PASS: "+t.Name()) {
		t.Fatalf("it did not pass: %v", err)
	}
}
