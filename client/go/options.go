package fairfill

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"
)

// DefaultAddress is where fairfilld listens unless it is told otherwise.
const DefaultAddress = "127.0.0.1:7450"

// Options say how to reach fairfilld. The zero value reaches it at DefaultAddress.
type Options struct {
	// Address is HOST:PORT or unix:PATH. For replicas, give several with commas between.
	Address string
	// Timeout bounds one call with all its retries. Zero means two minutes.
	Timeout time.Duration
	// Token is a bearer token.
	Token string
	// TLS trusts the system's authorities. Each of the fields below turns TLS on as well.
	TLS bool
	// TLSCAPEM holds the authorities to trust instead.
	TLSCAPEM []byte
	// TLSCertPEM and TLSKeyPEM are for mutual TLS.
	TLSCertPEM, TLSKeyPEM []byte
}

func (o Options) timeout() time.Duration { return cmp.Or(o.Timeout, 2*time.Minute) }

func (o Options) connections() ([]*grpc.ClientConn, error) {
	settings, err := o.dialOptions()
	if err != nil {
		return nil, err
	}
	var connections []*grpc.ClientConn
	for address := range strings.SplitSeq(cmp.Or(o.Address, DefaultAddress), ",") {
		connection, err := connect(strings.TrimSpace(address), settings)
		if err != nil {
			return nil, errors.Join(fmt.Errorf("address: %w", err), closeAll(connections))
		}
		connections = append(connections, connection)
	}
	return connections, nil
}

func connect(address string, settings []grpc.DialOption) (*grpc.ClientConn, error) {
	if !strings.HasPrefix(address, "unix:") {
		host, port, _ := net.SplitHostPort(address)
		if number, err := strconv.ParseUint(port, 10, 16); host == "" || err != nil || number == 0 {
			return nil, fmt.Errorf("expected HOST:PORT, such as %s, not %q", DefaultAddress, address)
		}
	}
	return grpc.NewClient(address, settings...)
}

func (o Options) dialOptions() ([]grpc.DialOption, error) {
	if o.Timeout < 0 {
		return nil, errors.New("timeout: must not be below zero")
	}
	if strings.ContainsFunc(o.Token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return nil, errors.New("token: must be one word of visible ASCII characters")
	}
	transport, err := o.transport()
	if err != nil {
		return nil, err
	}
	return []grpc.DialOption{
		grpc.WithTransportCredentials(transport),
		grpc.WithPerRPCCredentials(bearer(o.Token)),
		grpc.WithDisableServiceConfig(),
		// Pings tell a frozen service from a slow call, which a deadline cannot.
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 10 * time.Second, Timeout: 20 * time.Second}),
		// By default gRPC waits up to two minutes before it looks for a restarted service.
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: firstPause, Multiplier: 2, Jitter: 0.2, MaxDelay: longestPause},
			MinConnectTimeout: 5 * time.Second,
		}),
	}, nil
}

func (o Options) transport() (credentials.TransportCredentials, error) {
	mutual := len(o.TLSCertPEM) > 0 || len(o.TLSKeyPEM) > 0
	if !o.TLS && !mutual && len(o.TLSCAPEM) == 0 {
		return insecure.NewCredentials(), nil
	}
	config := &tls.Config{}
	if len(o.TLSCAPEM) > 0 {
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(o.TLSCAPEM) {
			return nil, errors.New("TLS authorities: no certificate in PEM form")
		}
	}
	if mutual {
		pair, err := tls.X509KeyPair(o.TLSCertPEM, o.TLSKeyPEM)
		if err != nil {
			return nil, fmt.Errorf("client certificate and key: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return credentials.NewTLS(config), nil
}

type bearer string

func (b bearer) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	if b == "" {
		return nil, nil
	}
	return map[string]string{"authorization": "Bearer " + string(b)}, nil
}

// RequireTransportSecurity is false because fairfilld takes tokens without TLS too.
func (bearer) RequireTransportSecurity() bool { return false }
