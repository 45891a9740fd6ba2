package translate

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime/schema"

	fairfillv1 "fairfill/v1"
)

// QueueResource is where the Queue objects are. The chart has their schema.
var QueueResource = schema.GroupVersionResource{Group: "fairfill.io", Version: "v1", Resource: "queues"}

// QueueObject is a Queue in Kubernetes.
type QueueObject struct {
	metav1.ObjectMeta `json:"metadata"`
	Spec              struct {
		Path, Order, PreemptWithin, Selector, MaxRuntime string
		Weight                                           numeral
		Guarantee, Limit                                 map[string]numeral
		MaxTasks, MaxJobs                                *int64
		Priority                                         int32
	}
	Status QueueObjectStatus

	err error
}

// QueueObjectStatus is how well a queue is served.
type QueueObjectStatus struct {
	Path         string            `json:"path"`
	Used         map[string]string `json:"used,omitempty"`
	FairShare    map[string]string `json:"fairShare,omitempty"`
	Waiting      map[string]string `json:"waiting,omitempty"`
	Tasks        int64             `json:"tasks"`
	WaitingTasks int64             `json:"waitingTasks"`
	// Summary has the three maps as text, which is all that a column of kubectl can show well.
	Summary struct {
		Used      string `json:"used"`
		FairShare string `json:"fairShare"`
		Waiting   string `json:"waiting"`
	} `json:"summary"`
	Conditions []metav1.Condition `json:"conditions"`
}

// numeral is a number that may be written with or without quotes.
type numeral string

func (n *numeral) UnmarshalJSON(text []byte) error {
	*n = numeral(strings.Trim(string(text), `"`))
	return nil
}

// ReadQueueObject returns nil for an object of another kind.
func ReadQueueObject(object *unstructured.Unstructured) *QueueObject {
	if object.GroupVersionKind().Group != QueueResource.Group {
		return nil
	}
	queue := &QueueObject{}
	text, err := object.MarshalJSON()
	queue.err = cmp.Or(err, json.Unmarshal(text, queue))
	return queue
}

// Path is the queue's name in fairfilld.
func (q *QueueObject) Path() string { return cmp.Or(q.Spec.Path, q.Name) }

// Queue is the counterpart of the function of that name, for an object.
func (q *QueueObject) Queue() (*fairfillv1.Queue, Authority, error) {
	queue, spec := DefaultQueue(q.Path()), q.Spec
	maxRuntime, runtimeErr := parseLimit("spec.maxRuntime", spec.MaxRuntime)
	if err := cmp.Or(q.err, checkPath("spec.path", q.Path()), runtimeErr); err != nil {
		return queue, Declares, err
	}
	texts := func(amounts map[string]numeral) map[string]string {
		all := map[string]string{}
		for name, amount := range amounts {
			all[name] = string(amount)
		}
		return all
	}
	queue.Weight, queue.Guarantee, queue.Limit = string(spec.Weight), texts(spec.Guarantee), texts(spec.Limit)
	queue.MaxTasks, queue.MaxJobs, queue.Priority, queue.Selector = spec.MaxTasks, spec.MaxJobs, spec.Priority, spec.Selector
	queue.PreemptWithin, queue.MaxRuntime = preemptWithin[spec.PreemptWithin], optionalDuration(maxRuntime)
	if spec.Order == "fifo" {
		queue.Order = fairfillv1.QueueOrder_QUEUE_ORDER_FIFO
	}
	return queue, Declares, nil
}

// StatusFor returns the status that the object should have. The fault is "" if all its terms hold.
func (q *QueueObject) StatusFor(served *fairfillv1.QueueStatus, fault string) QueueObjectStatus {
	status := QueueObjectStatus{
		Path: q.Path(), Used: served.GetUsed(), FairShare: served.GetFairShare(), Waiting: served.GetWaiting(),
		Tasks: served.GetTasks(), WaitingTasks: served.GetWaitingTasks(), Conditions: slices.Clone(q.Status.Conditions),
	}
	status.Summary.Used, status.Summary.FairShare, status.Summary.Waiting = inWords(status.Used), inWords(status.FairShare), inWords(status.Waiting)
	valid := metav1.Condition{Type: "Valid", Status: metav1.ConditionTrue, Reason: "Applied", ObservedGeneration: q.Generation}
	if fault != "" {
		valid.Status, valid.Reason, valid.Message = metav1.ConditionFalse, "InvalidQueue", fault
	}
	meta.SetStatusCondition(&status.Conditions, valid)
	return status
}

func inWords(amounts map[string]string) string {
	var words []string
	for _, name := range slices.Sorted(maps.Keys(amounts)) {
		if !isBookkeeping(name) {
			words = append(words, fmt.Sprint(name, "=", amounts[name]))
		}
	}
	return cmp.Or(strings.Join(words, ","), "-")
}
