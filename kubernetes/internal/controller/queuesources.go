package controller

import (
	"cmp"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"

	"fairfill/kubernetes/internal/translate"
	fairfillv1 "fairfill/v1"
)

// queueSource is the namespace or the Queue object that has the say over a queue.
type queueSource struct {
	object    metav1.Object
	queue     *fairfillv1.Queue
	authority translate.Authority
	isWrong   bool
}

// queueReading is what Kubernetes says of all queues.
type queueReading struct {
	queueOf map[string]string      // By namespace.
	sources map[string]queueSource // By queue.
	faults  map[metav1.Object]string
}

func (r queueReading) addFault(object metav1.Object, fault string) {
	r.faults[object] = strings.TrimPrefix(r.faults[object]+". "+fault, ". ")
}

func (c *Controller) readQueues() queueReading {
	read := queueReading{map[string]string{}, map[string]queueSource{}, map[metav1.Object]string{}}
	c.queueResources = sets.Set[corev1.ResourceName]{}
	oldestFirst := func(a, b *translate.QueueObject) int {
		return cmp.Or(a.CreationTimestamp.Compare(b.CreationTimestamp.Time), cmp.Compare(a.Name, b.Name))
	}
	for _, object := range slices.SortedFunc(maps.Values(c.queueObjects), oldestFirst) {
		queue, authority, err := object.Queue()
		c.addSource(read, queueSource{object: object, queue: queue, authority: authority}, err)
	}
	for _, name := range slices.Sorted(maps.Keys(c.namespaces)) {
		namespace := c.namespaces[name]
		queue, authority, err := translate.Queue(namespace)
		read.queueOf[name] = queue.Name
		c.addSource(read, queueSource{object: namespace, queue: queue, authority: authority}, err)
		for _, fault := range translate.StrayKeys(namespace) {
			read.addFault(namespace, fault)
		}
	}
	return read
}

func (c *Controller) addSource(read queueReading, source queueSource, err error) {
	if err = cmp.Or(err, translate.RenameResources(source.queue, c.devices.ResourceFor)); err != nil {
		read.addFault(source.object, err.Error())
		if source.isWrong = true; source.authority != translate.Declares {
			source.authority = translate.Keeps
		}
	}
	other, isTaken := read.sources[source.queue.Name]
	switch {
	case !isTaken || source.authority > other.authority:
		read.sources[source.queue.Name] = source
		c.checkResources(read, source)
	case source.authority < translate.Sets || proto.Equal(source.queue, other.queue):
	case other.authority == translate.Declares:
		read.addFault(source.object, fmt.Sprintf("the Queue %q sets the queue %q differently, and has the say", other.object.GetName(), source.queue.Name))
	default:
		read.addFault(source.object, fmt.Sprintf("the namespace %q sets the queue %q differently, and comes first by name", other.object.GetName(), source.queue.Name))
	}
}

// checkResources lets the terms stand, since a node with the resource may yet come.
func (c *Controller) checkResources(read queueReading, source queueSource) {
	for _, name := range sets.List(sets.KeySet(source.queue.Guarantee).Union(sets.KeySet(source.queue.Limit))) {
		resource := corev1.ResourceName(name)
		c.queueResources.Insert(resource)
		if c.cluster.Ask(resource); c.cluster.Knows(resource) {
			continue
		}
		fault := fmt.Sprintf("no node has the resource %.80q, so a limit or guarantee of it has no effect", name)
		if alike := c.cluster.NamesLike(resource); len(alike) > 0 {
			fault += "; the nodes have " + strings.Join(alike, ", ")
		}
		read.addFault(source.object, fault)
	}
}

// warnOfQueues records an event for each new fault of a namespace. A Queue shows its own in its status.
func (c *Controller) warnOfQueues(faults map[metav1.Object]string) {
	now := map[queueFaultKey]string{}
	for object, fault := range faults {
		key := faultKeyOf(object)
		if now[key] = fault; c.queueFaults[key] == fault {
			continue
		}
		slog.Warn("a queue's settings are not all used", "name", object.GetName(), "error", fault)
		if namespace, isNamespace := object.(*corev1.Namespace); isNamespace && !c.observes {
			c.kubernetes.Warn("Namespace", namespace, "InvalidQueue", fault)
		}
	}
	c.queueFaults = now
	c.version++
}

// queueFaultKey stays the same while an object changes.
type queueFaultKey struct {
	name string
	uid  types.UID
}

func faultKeyOf(object metav1.Object) queueFaultKey {
	return queueFaultKey{object.GetName(), object.GetUID()}
}
