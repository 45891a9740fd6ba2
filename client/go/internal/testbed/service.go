package testbed

import (
	"net"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

// Program returns the path of fairfilld or fairfill.
func Program(t testing.TB, name string) string {
	folder := os.Getenv("FAIRFILL_TEST_BINARIES")
	if folder == "" {
		t.Fatal("FAIRFILL_TEST_BINARIES is not set; run scripts/test-go or scripts/test-kubernetes")
	}
	return filepath.Join(folder, name)
}

// Service is a fairfilld.
type Service struct {
	*Process
	Address string
}

// StartService returns once it listens.
func StartService(t testing.TB, options ...string) *Service {
	address := FreeAddress()
	arguments := []string{"--listen", address, "--http", FreeAddress(), "--data-dir", "data"}
	s := &Service{NewProcess(t, Program(t, "fairfilld"), append(arguments, options...)...), address}
	s.Environment = []string{"FAIRFILL_LOG_LEVEL=warning"}
	s.Start()
	Eventually(t, func() error {
		connection, err := net.Dial("tcp", address)
		if err == nil {
			connection.Close()
		}
		return err
	})
	return s
}

// Crash kills the service and starts it again, with its store or without.
func (s *Service) Crash(wipe bool) {
	s.Stop(syscall.SIGKILL)
	if wipe {
		if err := os.RemoveAll(filepath.Join(s.folder, "data")); err != nil {
			s.t.Fatal(err)
		}
	}
	s.Start()
}
