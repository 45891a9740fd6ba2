// Package fairfill is the Go client of fairfilld. The messages are in the package fairfill/v1.
//
// A call is retried until Options.Timeout, on the next replica if there are several, and each write
// gets a request id so that it happens at most once. A Client is safe for concurrent use.
package fairfill

import (
	"context"
	"crypto/rand"
	"errors"
	mathrand "math/rand/v2"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	fairfillv1 "fairfill/v1"
)

const (
	firstPause   = 50 * time.Millisecond
	longestPause = time.Second
)

// Client has a method for each RPC. A stream, such as Watch, is not resumed once it has begun.
type Client struct {
	fairfillv1.SchedulerClient
	replicas *replicas
}

// New checks the options. It connects only when the first call is made.
func New(options Options) (*Client, error) {
	connections, err := options.connections()
	if err != nil {
		return nil, err
	}
	r := &replicas{connections: connections, timeout: options.timeout()}
	return &Client{SchedulerClient: fairfillv1.NewSchedulerClient(r), replicas: r}, nil
}

// Close ends all calls and streams.
func (c *Client) Close() error {
	c.replicas.closed.Store(true)
	return closeAll(c.replicas.connections)
}

func closeAll(connections []*grpc.ClientConn) (err error) {
	for _, connection := range connections {
		err = errors.Join(err, connection.Close())
	}
	return err
}

// replicas sends calls to one replica until it fails them, and then to the next.
type replicas struct {
	connections []*grpc.ClientConn
	timeout     time.Duration
	current     atomic.Int64
	closed      atomic.Bool
}

func (r *replicas) Invoke(ctx context.Context, method string, request, reply any, options ...grpc.CallOption) error {
	ctx, cancel := context.WithTimeout(ctx, r.timeout)
	defer cancel()
	request = withRequestID(request.(proto.Message))
	return r.retry(ctx, func(connection *grpc.ClientConn) error {
		return connection.Invoke(ctx, method, request, reply, options...)
	})
}

func (r *replicas) NewStream(ctx context.Context, desc *grpc.StreamDesc, method string, options ...grpc.CallOption) (stream grpc.ClientStream, err error) {
	opening, cancel := context.WithTimeout(ctx, r.timeout)
	defer cancel()
	err = r.retry(opening, func(connection *grpc.ClientConn) error {
		stream, err = connection.NewStream(ctx, desc, method, options...)
		return err
	})
	return stream, err
}

func (r *replicas) retry(ctx context.Context, attempt func(*grpc.ClientConn) error) error {
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		index := r.current.Load()
		err := attempt(r.connections[index])
		if !isTransient(err) || ctx.Err() != nil || r.closed.Load() {
			return err
		}
		r.current.CompareAndSwap(index, (index+1)%int64(len(r.connections)))
		// Jitter keeps the clients of a restarted service from returning all at once.
		select {
		case <-time.After(pause/2 + mathrand.N(pause/2)):
		case <-ctx.Done():
			return err
		}
	}
}

// withRequestID leaves the caller's message as it is, so that sending it again is a new write.
func withRequestID(request proto.Message) proto.Message {
	original := request.ProtoReflect()
	id := original.Descriptor().Fields().ByName("request_id")
	if id == nil || original.Has(id) {
		return request
	}
	shallow := original.New()
	original.Range(func(field protoreflect.FieldDescriptor, value protoreflect.Value) bool {
		shallow.Set(field, value)
		return true
	})
	shallow.Set(id, protoreflect.ValueOfString(rand.Text()))
	return shallow.Interface()
}
