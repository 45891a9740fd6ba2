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
	preemptAnnotation   = "fairfill/preempt-within"
)

// Kubernetes' users expect only priority to evict within a namespace. By share, a rollout's new
// replicas would evict its old ones.
var preemptWithin = map[string]fairfillv1.PreemptWithin{
	"":         fairfillv1.PreemptWithin_PREEMPT_WITHIN_PRIORITY,
	"priority": fairfillv1.PreemptWithin_PREEMPT_WITHIN_PRIORITY,
	"share":    fairfillv1.PreemptWithin_PREEMPT_WITHIN_SHARE,
	"none":     fairfillv1.PreemptWithin_PREEMPT_WITHIN_NONE,
}

// DefaultQueue returns a queue whose terms no annotation sets.
func DefaultQueue(name string) *fairfillv1.Queue {
	return &fairfillv1.Queue{Name: name, PreemptWithin: preemptWithin[""]}
}

const queuePart = `[^/\pC ]([^/\pC]*[^/\pC ])?`

var queuePath = regexp.MustCompile(`^` + queuePart + `(/` + queuePart + `){0,15}$`)

// Authority ranks the namespaces that share a queue. The highest sets its terms.
type Authority int

const (
	// Joins is for a namespace that only names the queue, which may be set up by other means.
	Joins Authority = iota
	// Defaults is for a namespace without annotations.
	Defaults
	// Sets is for a namespace with an annotation for any of its terms.
	Sets
)

// Queue returns a namespace's queue. With an error it only joins that, so that a mistyped limit does
// not lift the limit. What the values mean is for fairfilld to check.
func Queue(namespace *corev1.Namespace) (*fairfillv1.Queue, Authority, error) {
	read := func(key string) string { return strings.TrimSpace(namespace.Annotations[key]) }
	name := cmp.Or(read(queueAnnotation), namespace.Name)
	if !queuePath.MatchString(name) || len(name) > 253 {
		return DefaultQueue(namespace.Name), Joins,
			fmt.Errorf("%s: expected a path of up to 16 parts and 253 bytes, such as research/vision, not %.80q", queueAnnotation, name)
	}
	guarantee, guaranteeErr := parseAmounts(guaranteeAnnotation, read(guaranteeAnnotation))
	limit, limitErr := parseAmounts(limitAnnotation, read(limitAnnotation))
	if err := cmp.Or(guaranteeErr, limitErr); err != nil {
		return DefaultQueue(name), Joins, err
	}
	within, isKnown := preemptWithin[read(preemptAnnotation)]
	if !isKnown {
		return DefaultQueue(name), Joins, fmt.Errorf("%s: expected priority, share or none, not %.80q", preemptAnnotation, read(preemptAnnotation))
	}
	queue := &fairfillv1.Queue{Name: name, Weight: read(weightAnnotation), Guarantee: guarantee, Limit: limit, PreemptWithin: within}
	switch {
	case queue.Weight != "" || len(guarantee) > 0 || len(limit) > 0 || read(preemptAnnotation) != "":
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
