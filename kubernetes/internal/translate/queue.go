package translate

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"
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

var namespaceAnnotations = []string{queueAnnotation, weightAnnotation, guaranteeAnnotation, limitAnnotation, preemptAnnotation, maxRuntimeAnnotation}

// manager is the managed_by of the queues whose terms come from Kubernetes.
const manager = "fairfill-kubernetes"

// Kubernetes' users expect only priority to evict within a namespace. By share, a rollout's new
// replicas would evict its old ones.
var preemptWithin = map[string]fairfillv1.PreemptWithin{
	"":         fairfillv1.PreemptWithin_PREEMPT_WITHIN_PRIORITY,
	"priority": fairfillv1.PreemptWithin_PREEMPT_WITHIN_PRIORITY,
	"share":    fairfillv1.PreemptWithin_PREEMPT_WITHIN_SHARE,
	"none":     fairfillv1.PreemptWithin_PREEMPT_WITHIN_NONE,
}

// DefaultQueue returns a queue whose terms nothing sets, and that goes with its last namespace.
func DefaultQueue(name string) *fairfillv1.Queue {
	return &fairfillv1.Queue{Name: name, PreemptWithin: preemptWithin[""], ManagedBy: manager}
}

// UnmanagedQueue returns the same for a queue that stays, and that others may set up.
func UnmanagedQueue(name string) *fairfillv1.Queue {
	return &fairfillv1.Queue{Name: name, PreemptWithin: preemptWithin[""]}
}

// IsManaged reports whether a queue of fairfilld's was last written by the adapter, as its own.
func IsManaged(queue *fairfillv1.Queue) bool { return queue.GetManagedBy() == manager }

// IsBare reports whether a queue of fairfilld's has no terms, like a parent that came with its child.
func IsBare(queue *fairfillv1.Queue) bool {
	return proto.Equal(queue, &fairfillv1.Queue{Name: queue.Name, Weight: "1", Order: fairfillv1.QueueOrder_QUEUE_ORDER_FAIR})
}

const queuePart = `[^/\pC ]([^/\pC]*[^/\pC ])?`

var queuePath = regexp.MustCompile(`^` + queuePart + `(/` + queuePart + `){0,15}$`)

// Authority ranks the objects that name one queue. The highest has the say.
type Authority int

const (
	// Joins is for a namespace that only names the queue, which may be set up by other means.
	Joins Authority = iota
	// Defaults is for a namespace without annotations. It leaves alone a queue that others have set up.
	Defaults
	// Keeps is for a namespace with a mistake. The queue stays as it is, so a mistyped limit lifts no limit.
	Keeps
	// Sets is for a namespace with an annotation for any of its terms.
	Sets
	// Declares is for a Queue object, even one with a mistake.
	Declares
)

// Queue returns a namespace's queue. What the values mean is for fairfilld to check.
func Queue(namespace *corev1.Namespace) (*fairfillv1.Queue, Authority, error) {
	read := func(key string) string { return strings.TrimSpace(namespace.Annotations[key]) }
	name := cmp.Or(read(queueAnnotation), namespace.Name)
	if err := checkPath(queueAnnotation, name); err != nil {
		return DefaultQueue(namespace.Name), Keeps, err
	}
	queue := DefaultQueue(name)
	guarantee, guaranteeErr := parseAmounts(guaranteeAnnotation, read(guaranteeAnnotation))
	limit, limitErr := parseAmounts(limitAnnotation, read(limitAnnotation))
	maxRuntime, runtimeErr := parseLimit(maxRuntimeAnnotation, read(maxRuntimeAnnotation))
	if err := cmp.Or(guaranteeErr, limitErr, runtimeErr); err != nil {
		return queue, Keeps, err
	}
	within, isKnown := preemptWithin[read(preemptAnnotation)]
	if !isKnown {
		return queue, Keeps, fmt.Errorf("%s: expected priority, share or none, not %.80q", preemptAnnotation, read(preemptAnnotation))
	}
	queue.Weight, queue.Guarantee, queue.Limit, queue.PreemptWithin = read(weightAnnotation), guarantee, limit, within
	queue.MaxRuntime = optionalDuration(maxRuntime)
	switch {
	case queue.Weight != "" || len(guarantee) > 0 || len(limit) > 0 || read(preemptAnnotation) != "" || maxRuntime > 0:
		return queue, Sets, nil
	case read(queueAnnotation) == "":
		return queue, Defaults, nil
	}
	return queue, Joins, nil
}

// StrayKeys names what looks like a setting of the namespace's queue, and is none.
func StrayKeys(namespace *corev1.Namespace) (faults []string) {
	for _, key := range slices.Sorted(maps.Keys(namespace.Annotations)) {
		if strings.HasPrefix(strings.ToLower(key), "fairfill") && !slices.Contains(namespaceAnnotations, key) {
			faults = append(faults, fmt.Sprintf("the annotation %s has no effect; expected one of %s", key, strings.Join(namespaceAnnotations, ", ")))
		}
	}
	for _, key := range namespaceAnnotations {
		if _, isLabel := namespace.Labels[key]; isLabel && namespace.Annotations[key] == "" {
			faults = append(faults, fmt.Sprintf("the label %s has no effect; make it an annotation", key))
		}
	}
	return faults
}

func checkPath(field, name string) error {
	if !queuePath.MatchString(name) || len(name) > 253 {
		return fmt.Errorf("%s: expected a path of up to 16 parts and 253 bytes, such as research/vision, not %.80q", field, name)
	}
	return nil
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

// RenameResources gives the resources of a queue's guarantee and limit the names that they have in
// fairfilld. It takes a ResourceQuota's names too, such as requests.nvidia.com/gpu.
func RenameResources(queue *fairfillv1.Queue, ofDevices func(corev1.ResourceName) corev1.ResourceName) error {
	for _, amounts := range []*map[string]string{&queue.Guarantee, &queue.Limit} {
		renamed := map[string]string{}
		for _, written := range slices.Sorted(maps.Keys(*amounts)) {
			name := string(ofDevices(corev1.ResourceName(strings.TrimPrefix(written, corev1.DefaultResourceRequestsPrefix))))
			if _, twice := renamed[name]; twice {
				return fmt.Errorf("%q is another name for %s, which is listed already", written, name)
			}
			renamed[name] = (*amounts)[written]
		}
		*amounts = renamed
	}
	return nil
}
