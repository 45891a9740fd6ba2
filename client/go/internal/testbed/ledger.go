package testbed

import (
	"context"
	"fmt"
	"maps"
	"strings"

	"fairfill"
)

// Place is where pods run, or where their tasks are.
type Place struct{ Namespace, Node string }

// CheckTasks returns an error unless fairfilld has exactly one task for each of these pods.
func CheckTasks(ctx context.Context, client *fairfill.Client, pods map[Place]int) error {
	listing, err := client.AllTasks(ctx, "")
	if err != nil {
		return err
	}
	tasks := map[Place]int{}
	for _, task := range listing.Items {
		namespace, _, _ := strings.Cut(task.Framework, "/")
		tasks[Place{namespace, task.Server}]++
	}
	if !maps.Equal(tasks, pods) {
		return fmt.Errorf("fairfilld has the tasks %v for the pods %v", tasks, pods)
	}
	return nil
}
