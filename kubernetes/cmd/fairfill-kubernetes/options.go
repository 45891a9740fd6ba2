package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/pflag"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"

	"fairfill"
	"fairfill/kubernetes/internal/controller"
	"fairfill/kubernetes/internal/features"
)

const (
	usage = `Usage: fairfill-kubernetes [OPTION...]

Schedules the pods that have "schedulerName: fairfill", as fairfilld decides.

%s
The options for reaching fairfilld can also be set as FAIRFILL_ADDRESS, FAIRFILL_TOKEN_FILE and so on.
FAIRFILL_TOKEN holds a token itself.
`
	namespaceFile = "/var/run/secrets/kubernetes.io/serviceaccount/namespace"
	noLease       = "off"
	// Longer than any plan takes. A service that has died is noticed sooner, through the watch.
	callTimeout = 5 * time.Minute
)

type options struct {
	kubeconfig, lease, http                          string
	observe, help, version                           bool
	address, tokenFile, tlsCA, clientCert, clientKey string
	tls                                              bool
	topology, schedulerNames                         []string
	features                                         features.Set

	flags *pflag.FlagSet
}

func parseOptions(arguments []string) (*options, error) {
	o := &options{flags: pflag.NewFlagSet("", pflag.ContinueOnError)}
	o.flags.SortFlags = false
	o.flags.StringVar(&o.address, "address", fairfill.DefaultAddress, "fairfilld's `HOST:PORT`, or replicas A,B,C")
	o.flags.StringVar(&o.tokenFile, "token-file", "", "A `FILE` that holds an admin's bearer token")
	o.flags.BoolVar(&o.tls, "tls", false, "Use TLS, trusting the system's authorities")
	o.flags.StringVar(&o.tlsCA, "tls-ca", "", "Use TLS, trusting the authorities in this `FILE`")
	o.flags.StringVar(&o.clientCert, "client-cert", "", "A `FILE` with a certificate, for mutual TLS")
	o.flags.StringVar(&o.clientKey, "client-key", "", "A `FILE` with the key of that certificate")
	var err error
	o.flags.VisitAll(func(flag *pflag.Flag) {
		variable := "FAIRFILL_" + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
		if value := os.Getenv(variable); value != "" && flag.Value.Set(value) != nil {
			err = fmt.Errorf("%s: expected true or false, not %q", variable, value)
		}
	})
	o.flags.StringVar(&o.kubeconfig, "kubeconfig", "", "The `FILE` that names the cluster (default: the pod's service account)")
	o.flags.BoolVar(&o.observe, "observe", false, "Mirror all pods into fairfilld, and bind and evict none")
	o.flags.StringSliceVar(&o.schedulerNames, "scheduler-name", []string{controller.SchedulerName}, "Schedule the pods that have one of these `NAMES` as their schedulerName")
	disabled := o.flags.StringSlice("disable", nil, "Do without these `FEATURES`: "+features.Names())
	o.flags.StringSliceVar(&o.topology, "topology", nil, "The node `LABELS` of the network's levels, the widest first, as for fairfilld")
	o.flags.StringVar(&o.lease, "lease", "fairfill-kubernetes", "The Lease that lets one replica work, as `[NAMESPACE/]NAME`, or off")
	o.flags.StringVar(&o.http, "http", "", "Serve /healthz, /readyz and /metrics at this `HOST:PORT`")
	o.flags.BoolVar(&o.version, "version", false, "Print the version")
	o.flags.BoolVarP(&o.help, "help", "h", false, "Print this")
	if err := cmp.Or(err, o.flags.Parse(arguments)); err != nil {
		return nil, err
	}
	if o.flags.NArg() > 0 {
		return nil, fmt.Errorf("unexpected %q; see --help", o.flags.Arg(0))
	}
	for _, label := range o.topology {
		if len(validation.IsQualifiedName(label)) > 0 {
			return nil, fmt.Errorf("--topology: expected the keys of labels, such as example.com/block,example.com/rack, not %q", label)
		}
	}
	if len(o.schedulerNames) == 0 {
		return nil, errors.New("--scheduler-name: expected at least one name")
	}
	for _, name := range o.schedulerNames {
		if len(validation.IsDNS1123Subdomain(name)) > 0 {
			return nil, fmt.Errorf("--scheduler-name: expected names such as fairfill,volcano, not %q", name)
		}
	}
	if o.features, err = features.AllBut(*disabled...); err != nil {
		return nil, fmt.Errorf("--disable: %w", err)
	}
	return o, nil
}

// connect reads the files anew each time, since they may have been rotated.
func (o *options) connect() (*fairfill.Client, error) {
	var failure error
	read := func(flag, path string) []byte {
		if path == "" {
			return nil
		}
		content, err := os.ReadFile(path)
		if err == nil && len(content) == 0 {
			err = fmt.Errorf("%s is empty", path)
		}
		if err != nil && failure == nil {
			failure = fmt.Errorf("%s: %w", flag, err)
		}
		return content
	}
	token := cmp.Or(string(read("--token-file", o.tokenFile)), os.Getenv("FAIRFILL_TOKEN"))
	settings := fairfill.Options{
		Address:    o.address,
		Timeout:    callTimeout,
		Token:      strings.TrimSpace(strings.TrimPrefix(token, "\ufeff")),
		TLS:        o.tls,
		TLSCAPEM:   read("--tls-ca", o.tlsCA),
		TLSCertPEM: read("--client-cert", o.clientCert),
		TLSKeyPEM:  read("--client-key", o.clientKey),
	}
	if failure != nil {
		return nil, failure
	}
	return fairfill.New(settings)
}

// cluster returns how to reach the API server, and the adapter's own namespace. It never falls back
// to a user's kubeconfig, which could name any cluster.
func (o *options) cluster() (*rest.Config, string, error) {
	if o.kubeconfig == "" {
		config, err := rest.InClusterConfig()
		if errors.Is(err, rest.ErrNotInCluster) {
			return nil, "", errors.New("this is not a pod, so name the cluster with --kubeconfig")
		}
		namespace, namespaceErr := os.ReadFile(namespaceFile)
		return config, strings.TrimSpace(string(namespace)), cmp.Or(err, namespaceErr)
	}
	file, err := (&clientcmd.ClientConfigLoadingRules{ExplicitPath: o.kubeconfig}).Load()
	if err != nil {
		return nil, "", fmt.Errorf("--kubeconfig: %w", err)
	}
	loaded := clientcmd.NewDefaultClientConfig(*file, &clientcmd.ConfigOverrides{})
	config, err := loaded.ClientConfig()
	if clientcmd.IsEmptyConfig(err) {
		return nil, "", fmt.Errorf("--kubeconfig: %s has no current context with a server", o.kubeconfig)
	} else if err != nil {
		return nil, "", fmt.Errorf("--kubeconfig: %w", err)
	}
	namespace, _, err := loaded.Namespace()
	return config, namespace, err
}

func (o *options) leaseIn(namespace string) (metav1.ObjectMeta, error) {
	lease := metav1.ObjectMeta{Namespace: namespace, Name: o.lease}
	if before, after, found := strings.Cut(o.lease, "/"); found {
		lease.Namespace, lease.Name = before, after
	}
	if len(validation.IsDNS1123Label(lease.Namespace))+len(validation.IsDNS1123Subdomain(lease.Name)) > 0 {
		return lease, fmt.Errorf("--lease: expected [NAMESPACE/]NAME or off, not %q", o.lease)
	}
	return lease, nil
}
