// A stand-in for Kubernetes' API server, enough for Helm to install, upgrade and uninstall. It
// keeps objects in memory and runs nothing. It prints its loopback address, and exits when its
// standard input closes.
package main

import (
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/version"
)

func reply(writer http.ResponseWriter, code int, body any) {
	writer.Header().Set("Content-Type", "application/json")
	writer.WriteHeader(code)
	if err := json.NewEncoder(writer).Encode(body); err != nil {
		log.Print(err)
	}
}

func constant(body any) http.HandlerFunc {
	return func(writer http.ResponseWriter, _ *http.Request) { reply(writer, http.StatusOK, body) }
}

func routes() *http.ServeMux {
	mux := http.NewServeMux()
	objects := newStore()
	var groups metav1.APIGroupList
	for groupVersion, resources := range kinds {
		root := "/api/v1"
		if groupVersion.Group != "" {
			root = "/apis/" + groupVersion.String()
			only := metav1.GroupVersionForDiscovery{
				GroupVersion: groupVersion.String(), Version: groupVersion.Version}
			groups.Groups = append(groups.Groups, metav1.APIGroup{Name: groupVersion.Group,
				Versions: []metav1.GroupVersionForDiscovery{only}, PreferredVersion: only})
		}
		list := metav1.APIResourceList{GroupVersion: groupVersion.String()}
		for resource, example := range resources {
			kind := groupVersion.WithKind(kindOf(example))
			list.APIResources = append(list.APIResources,
				metav1.APIResource{Name: resource, Kind: kind.Kind, Namespaced: true})
			path := root + "/namespaces/{namespace}/" + resource
			mux.Handle(path, objects.handler(kind))
			mux.Handle(path+"/{name}", objects.handler(kind))
		}
		mux.Handle(root, constant(list))
	}
	mux.Handle("/apis", constant(groups))
	mux.Handle("/api", constant(metav1.APIVersions{Versions: []string{"v1"}}))
	mux.Handle("/version", constant(version.Info{Major: "1", Minor: "37", GitVersion: "v1.37.0"}))
	return mux
}

func main() {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	go func() { log.Fatal(http.Serve(listener, routes())) }()
	fmt.Printf("http://%s\n", listener.Addr())
	if _, err := io.Copy(io.Discard, os.Stdin); err != nil {
		log.Fatal(err)
	}
}
