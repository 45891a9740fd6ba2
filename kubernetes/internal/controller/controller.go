// Package controller keeps fairfilld in step with Kubernetes, and carries out what it decides.
//
// One goroutine owns all state and works in rounds. A round compares what has changed in Kubernetes
// with a mirror of fairfilld, and writes the difference. Nothing is stored, and no round counts on
// the last one having ended well, so a crash of either side is mended like any other difference.
//
// The controller translates, and decides nothing. fairfilld is told beforehand of all that bears on
// a placement or an eviction, so a grant is returned only if Kubernetes has changed since.
//
// The invariant: a pod is bound only where there is room beside the pods that are on their way
// there, those that another scheduler has nominated to the node, and those that are shutting down.
package controller

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	corev1 "k8s.io/api/core/v1"
	resourcev1 "k8s.io/api/resource/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"

	"fairfill"
	"fairfill/kubernetes/internal/devices"
	"fairfill/kubernetes/internal/features"
	"fairfill/kubernetes/internal/inventory"
	"fairfill/kubernetes/internal/metrics"
	"fairfill/kubernetes/internal/translate"
	"fairfill/kubernetes/internal/volumes"
)

// SchedulerName is by default what a pod's spec.schedulerName must be for fairfill to place it.
const SchedulerName = "fairfill"

const (
	reviewInterval = time.Second
	reconnectPause = time.Second
	// A pause after each round lets changes gather, which saves commits.
	roundPause = 20 * time.Millisecond
	// An observer returns every grant, and must not race a fairfilld that fills by itself.
	observerRoundPause = 500 * time.Millisecond
)

// Kubernetes does the controller's writes. No method blocks, and done may be called from any goroutine.
type Kubernetes interface {
	// Bind fails only if the pod is known not to be bound. A pod that is bound gains the annotations.
	Bind(pod *corev1.Pod, node string, annotations map[string]string, done func(error))
	// Evict records the message as an event, if the pod is evicted.
	Evict(pod *corev1.Pod, reason, message string, done func(error))
	// ReportWaiting sets PodScheduled to false and records an event, unless the pod has changed.
	ReportWaiting(pod *corev1.Pod, reason, message string)
	// UpdateWaiting does the same without an event.
	UpdateWaiting(pod *corev1.Pod, reason, message string)
	// Nominate sets status.nominatedNodeName, or with "" clears it, unless the pod has changed.
	Nominate(pod *corev1.Pod, node string)
	// Warn records an event about a Namespace, a Node or a Pod.
	Warn(kind string, object metav1.Object, reason, message string)
	// Prepare nominates the pod to the node, and then writes its claims. Either binding may be nil.
	Prepare(pod *corev1.Pod, node string, ofVolumes *volumes.Binding, ofDevices *devices.Binding, done func(error))
	// Unreserve takes a pod that is not bound off these claims, and frees those that nobody else uses.
	Unreserve(pod *corev1.Pod, claims []*resourcev1.ResourceClaim)
	// LookUp calls missing if the owner does not exist, or the adapter may not read it.
	LookUp(owner translate.OwnerKey, missing func())
	// Enqueue gives a PodGroup of Volcano's the phase Inqueue, unless it has changed.
	Enqueue(group *unstructured.Unstructured)
	// SetQueueStatus replaces the status of a Queue.
	SetQueueStatus(queue *translate.QueueObject, status translate.QueueObjectStatus)
}

// Options are the settings of a controller.
type Options struct {
	// Observes makes it treat every pod as fairfill's, and write nothing to Kubernetes but the status of Queues.
	Observes bool
	// Levels should be the labels of fairfilld's --topology.
	Levels translate.Levels
	// SchedulerNames take the place of SchedulerName, if there are any.
	SchedulerNames []string
	Features       features.Set
}

// patience is how long the controller waits for what should happen by itself.
type patience struct {
	dip         time.Duration // For a node's resource to come back.
	overdue     time.Duration // For a pod to go, after its grace period.
	replacement time.Duration // For a running gang's lost member to be replaced.
	placeholder time.Duration // For the pods that a running gang's minResources are for.
	claims      time.Duration // For a pod's volumes to be bound, and its devices to be ready.
	freeing     time.Duration // For the devices of a pod that has gone to be freed.
	landing     time.Duration // For a write to show, such as an earlier adapter's binding.
}

var defaultPatience = patience{
	dip:         5 * time.Minute, // As long as a kubelet waits for a device plugin.
	overdue:     10 * time.Second,
	replacement: 45 * time.Second, // A Job waits for 10, 20 and then 40 seconds.
	placeholder: 5 * time.Minute,
	claims:      10 * time.Minute, // As long as kube-scheduler waits.
	freeing:     30 * time.Second,
	landing:     10 * time.Second,
}

// Controller is told of Kubernetes' objects through Put and Delete.
type Controller struct {
	kubernetes Kubernetes
	observes   bool
	levels     translate.Levels
	names      []string // The scheduler's.
	features   features.Set
	patience   patience
	inbox      inbox
	connected  atomic.Bool

	cluster    *inventory.Cluster
	version    int // Rises with each change that may alter why a pod waits.
	namespaces map[string]*corev1.Namespace

	queueObjects   map[string]*translate.QueueObject
	queueFaults    map[queueFaultKey]string
	queueResources sets.Set[corev1.ResourceName] // Those of all guarantees and limits.

	pods       map[types.UID]*pod
	podsIn     map[string]sets.Set[*pod] // By namespace.
	dependents map[types.UID]int         // How many pods each pod owns.
	leaving    sets.Set[*pod]
	protected  sets.Set[*pod]
	limited    sets.Set[*pod] // Those that have an endOfTime.
	nominees   sets.Set[*pod] // Waiting pods that are promised a node, or whose status says so.

	shapes       map[string]*shape
	frameworks   map[string]*framework
	podSets      podSets
	gangs        map[translate.Group]*gang
	podGroups    map[translate.Group]podGroup
	placeholders map[string]translate.Group // By the name of their framework.
	unanswered   map[translate.Group]unansweredGroup

	owners   map[translate.OwnerKey]*translate.Owner
	ownedBy  map[translate.OwnerKey]sets.Set[*pod]
	searches map[translate.OwnerKey]*search

	claims

	budgetSets map[types.NamespacedName]*translate.PodSet
	budgets    map[string]*budget              // By the name of their set.
	budgeted   map[string]sets.Set[*framework] // Likewise.

	namesVersion  int                  // That of the resources' names when the pods were last given their shapes.
	dips          map[string]dip       // By node.
	overfullSince map[string]time.Time // By node.

	// The pods that others have put on a node, in this round and in the one before.
	arrivals, earlierArrivals []*pod

	// What the next round must look at.
	completed       []uint64       // The tasks of pods that have succeeded.
	outdated        sets.Set[*pod] // Those whose shapes may have changed.
	unsorted        sets.Set[*pod]
	dirtyQueues     bool
	dirtyServers    sets.Set[string]
	dirtyRooms      sets.Set[string] // Nodes that have changed, or whose pods or attachments have.
	dirtyFrameworks sets.Set[string]
	dirtyGroups     sets.Set[translate.Group]
	dirtyBudgets    sets.Set[string]
}

// New returns a controller that knows of no object yet.
func New(kubernetes Kubernetes, options Options) *Controller {
	if len(options.SchedulerNames) == 0 {
		options.SchedulerNames = []string{SchedulerName}
	}
	cluster := inventory.NewCluster()
	return &Controller{
		kubernetes:      kubernetes,
		observes:        options.Observes,
		levels:          options.Levels,
		names:           options.SchedulerNames,
		features:        options.Features,
		patience:        defaultPatience,
		inbox:           inbox{wake: make(chan struct{}, 1)},
		cluster:         cluster,
		claims:          newClaims(cluster),
		namespaces:      map[string]*corev1.Namespace{},
		queueObjects:    map[string]*translate.QueueObject{},
		pods:            map[types.UID]*pod{},
		podsIn:          map[string]sets.Set[*pod]{},
		dependents:      map[types.UID]int{},
		leaving:         sets.Set[*pod]{},
		protected:       sets.Set[*pod]{},
		limited:         sets.Set[*pod]{},
		nominees:        sets.Set[*pod]{},
		shapes:          map[string]*shape{},
		frameworks:      map[string]*framework{},
		podSets:         newPodSets(),
		gangs:           map[translate.Group]*gang{},
		podGroups:       map[translate.Group]podGroup{},
		placeholders:    map[string]translate.Group{},
		unanswered:      map[translate.Group]unansweredGroup{},
		owners:          map[translate.OwnerKey]*translate.Owner{},
		ownedBy:         map[translate.OwnerKey]sets.Set[*pod]{},
		searches:        map[translate.OwnerKey]*search{},
		budgetSets:      map[types.NamespacedName]*translate.PodSet{},
		budgets:         map[string]*budget{},
		budgeted:        map[string]sets.Set[*framework]{},
		dips:            map[string]dip{},
		overfullSince:   map[string]time.Time{},
		outdated:        sets.Set[*pod]{},
		unsorted:        sets.Set[*pod]{},
		dirtyServers:    sets.Set[string]{},
		dirtyRooms:      sets.Set[string]{},
		dirtyFrameworks: sets.Set[string]{},
		dirtyGroups:     sets.Set[translate.Group]{},
		dirtyBudgets:    sets.Set[string]{},
	}
}

// Connected reports whether the last round with fairfilld ended well. Any goroutine may ask.
func (c *Controller) Connected() bool { return c.connected.Load() }

// Run works until ctx ends. Call it once every object that exists has been Put. It calls connect
// anew after each failure, so that a new token or certificate is picked up.
func (c *Controller) Run(ctx context.Context, connect func() (*fairfill.Client, error)) {
	for {
		err := c.runSession(ctx, connect)
		c.connected.Store(false)
		metrics.Connected.Set(0)
		if ctx.Err() != nil {
			return
		}
		slog.Warn("cannot work with fairfilld, and will try again", "error", err)
		sleep(ctx, reconnectPause)
		c.absorb()
	}
}

func (c *Controller) runSession(ctx context.Context, connect func() (*fairfill.Client, error)) error {
	client, err := connect()
	if err != nil {
		return err
	}
	defer client.Close()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	s, err := c.openSession(ctx, client, cancel)
	if err != nil {
		return err
	}
	pause := roundPause
	if c.observes {
		pause = observerRoundPause
	}
	reviews := time.NewTicker(reviewInterval)
	defer reviews.Stop()
	for isReview := false; ; {
		if err := s.round(ctx, isReview); ctx.Err() != nil {
			return context.Cause(ctx)
		} else if err != nil {
			return err
		}
		if !c.connected.Swap(true) {
			metrics.Connected.Set(1)
			slog.Info("in step with fairfilld", "servers", len(s.mirror.Servers), "frameworks", len(s.mirror.Frameworks))
		}
		sleep(ctx, pause)
		select {
		case <-reviews.C:
			isReview = true
		case <-c.inbox.wake:
			isReview = false
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

func sleep(ctx context.Context, duration time.Duration) {
	select {
	case <-time.After(duration):
	case <-ctx.Done():
	}
}

// backOff doubles a first pause with each earlier failure, five times at most.
func backOff(first time.Duration, failures int) time.Time {
	return time.Now().Add(first << min(failures, 5))
}

func insertInto[Key, Item comparable](index map[Key]sets.Set[Item], key Key, item Item) {
	if index[key] == nil {
		index[key] = sets.Set[Item]{}
	}
	index[key].Insert(item)
}

func deleteFrom[Key, Item comparable](index map[Key]sets.Set[Item], key Key, item Item) {
	if index[key].Delete(item).Len() == 0 {
		delete(index, key)
	}
}

// drain empties a set, and returns what it held in order.
func drain(names sets.Set[string]) []string {
	defer clear(names)
	return sets.List(names)
}
