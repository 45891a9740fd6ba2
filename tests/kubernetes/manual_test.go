package tests

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	. "fairfill/internal/testbed"
)

// A block with the marker above it, as tests/docs/blocks.py has them, and the output below it, if any.
var manualBlock = regexp.MustCompile("(?s)<!-- (file|not run): ([^\n]*) -->\n```\\w+\n(.*?)```\n(?:\n```text\n(.*?)```\n)?")

// `kubectl exec` needs a kubelet, so its command runs here, in the environment of fairfilld's pod.
const execWithoutKubelet = `
kubectl() {
  if [[ $* == "-n fairfill exec deploy/fairfill -- "* ]]; then "${@:6}"; else command kubectl "$@"; fi
}
`

func TestTheManualsCommands(t *testing.T) {
	r := newWholeCluster(t)
	var running adapter
	commands := 0
	for _, block := range manualBlock.FindAllStringSubmatch(string(Must(os.ReadFile(filepath.Join(projectRoot, "docs/kubernetes.md")))), -1) {
		marker, note, text, shown := block[1], block[2], block[3], block[4]
		switch {
		case marker == "file":
			r.write(note, []byte(text))
			continue
		case !strings.Contains(note, "tests/kubernetes/manual_test.go"):
			continue
		case strings.HasPrefix(text, "helm "):
			r.run(text)
			if r.service != nil {
				running.Stop(syscall.SIGTERM)
				r.service.Stop(syscall.SIGTERM)
			}
			r.startService()
			running = r.startAdapter()
		case shown == "":
			_, err := r.shell(execWithoutKubelet+text, r.service.Environment...)
			check(t, err)
		default:
			Eventually(t, func() error { return r.prints(text, shown) })
		}
		commands++
	}
	if commands < 8 {
		t.Errorf("only %d blocks ran", commands)
	}
	r.checkBindings()
}

// prints returns an error unless the script prints each line that is shown. There, "..." stands for any text.
func (r *release) prints(script, shown string) error {
	output, err := r.shell(execWithoutKubelet+script, r.service.Environment...)
	if err != nil {
		return err
	}
	squeeze := func(line string) string { return strings.Join(strings.Fields(line), " ") }
	for line := range strings.Lines(shown) {
		pattern := regexp.MustCompile("^" + strings.ReplaceAll(regexp.QuoteMeta(squeeze(line)), `\.\.\.`, ".*") + "$")
		if !slices.ContainsFunc(strings.Split(output, "\n"), func(printed string) bool { return pattern.MatchString(squeeze(printed)) }) {
			return fmt.Errorf("%sprinted no line %q:\n%s", script, line, output)
		}
	}
	return nil
}
