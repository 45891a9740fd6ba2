package fairfill_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	. "fairfill/internal/testbed"
)

func runIn(t *testing.T, folder string, command ...string) {
	t.Helper()
	process := exec.CommandContext(t.Context(), command[0], command[1:]...)
	process.Dir = folder
	if output, err := process.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", strings.Join(command, " "), err, output)
	}
}

// Each release has a program in testdata/released, which runs on today's service. It is built once
// with today's client, and once with the client that scripts/record-release recorded.
func TestAProgramWrittenForAReleaseStillWorks(t *testing.T) {
	recordings := Must(os.ReadDir("../../tests/released/fixtures"))
	for _, recording := range recordings {
		version := recording.Name()
		if version == "0.1.0" {
			continue // It had no Go client.
		}
		program := Must(filepath.Abs("testdata/released/" + version + ".go"))
		t.Run(version+" with today's client", func(t *testing.T) {
			runIn(t, ".", "go", "run", program, StartService(t).Address)
		})
		t.Run(version+" with its own client", func(t *testing.T) {
			folder := t.TempDir()
			runIn(t, "../../tests/released/fixtures/"+version, "tar", "-x", "-f", "sources.tar.xz", "-C", folder, "client/go")
			runIn(t, filepath.Join(folder, "client/go"), "go", "run", program, StartService(t).Address)
		})
	}
}
