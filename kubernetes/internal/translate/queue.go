package translate

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	corev1 "k8s.io/api/core/v1"

	fairfillv1 "fairfill/v1"
)

// Only a namespace's annotations are read, so a pod's author has no say in its queue.
const (
	queueAnnotation     = "fairfill/queue"
	weightAnnotation    = "fairfill/weight"
	guaranteeAnnotation = "fairfill/guarantee"
	limitAnnotation     = "fairfill/limit"
)

const queuePart = `[^/\pC ]([^/\pC]*[^/\pC ])?`

var queuePath = regexp.MustCompile(`^` + queuePart + `(/` + queuePart + `){0,15}$`)

// Authority ranks the namespaces that share a queue. The highest sets its weight, guarantee and limit.
type Authority int

const (
	// Joins is for a namespace that only names the queue, which may be set up by other means.
	Joins Authority = iota
	// Defaults is for a namespace without annotations.
	Defaults
	// Sets is for a namespace with a weight, a guarantee or a limit.
	Sets
)

// Queue returns a namespace's queue. With an error it only joins that, so that a mistyped limit does
// not lift the limit. What the values mean is for fairfilld to check.
func Queue(namespace *corev1.Namespace) (*fairfillv1.Queue, Authority, error) {
	read := func(key string) string { return strings.TrimSpace(namespace.Annotations[key]) }
	name := cmp.Or(read(queueAnnotation), namespace.Name)
	if !queuePath.MatchString(name) || len(name) > 253 {
		return &fairfillv1.Queue{Name: namespace.Name}, Joins,
			fmt.Errorf("%s: expected a path of up to 16 parts and 253 bytes, such as research/vision, not %.80q", queueAnnotation, name)
	}
	guarantee, guaranteeErr := parseAmounts(guaranteeAnnotation, read(guaranteeAnnotation))
	limit, limitErr := parseAmounts(limitAnnotation, read(limitAnnotation))
	if err := cmp.Or(guaranteeErr, limitErr); err != nil {
		return &fairfillv1.Queue{Name: name}, Joins, err
	}
	queue := &fairfillv1.Queue{Name: name, Weight: read(weightAnnotation), Guarantee: guarantee, Limit: limit}
	switch {
	case queue.Weight != "" || len(guarantee) > 0 || len(limit) > 0:
		return queue, Sets, nil
	case read(queueAnnotation) == "":
		return queue, Defaults, nil
	}
	return queue, Joins, nil
}

func parseAmounts(annotation, text string) (map[string]string, error) {
	amounts := map[string]string{}
	for item := range strings.SplitSeq(text, ",") {
		if strings.TrimSpace(item) == "" {
			continue
		}
		name, amount, _ := strings.Cut(item, "=")
		name, amount = strings.TrimSpace(name), strings.TrimSpace(amount)
		if name == "" || amount == "" {
			return nil, fmt.Errorf("%s: expected RESOURCE=QUANTITY, such as cpu=8,memory=32Gi, not %q", annotation, item)
		}
		if _, twice := amounts[name]; twice {
			return nil, fmt.Errorf("%s: %q is listed twice", annotation, name)
		}
		amounts[name] = amount
	}
	return amounts, nil
}
