package fairfill

import (
	"context"

	fairfillv1 "fairfill/v1"
)

// Listing is every page of a list.
type Listing[Item any] struct {
	Items []Item
	// Revision is that of the first page. Watch from it to miss no change.
	Revision uint64
}

// AllServers lists the servers, in order of name.
func (c *Client) AllServers(ctx context.Context) (Listing[*fairfillv1.ServerStatus], error) {
	return list((*fairfillv1.ListServersResponse).GetServers, func(token string) (*fairfillv1.ListServersResponse, error) {
		return c.ListServers(ctx, &fairfillv1.ListServersRequest{PageToken: token})
	})
}

// AllQueues lists the queues, in order of name.
func (c *Client) AllQueues(ctx context.Context) (Listing[*fairfillv1.QueueStatus], error) {
	return list((*fairfillv1.ListQueuesResponse).GetQueues, func(token string) (*fairfillv1.ListQueuesResponse, error) {
		return c.ListQueues(ctx, &fairfillv1.ListQueuesRequest{PageToken: token})
	})
}

// AllWindows lists the windows, in order of name.
func (c *Client) AllWindows(ctx context.Context) (Listing[*fairfillv1.WindowStatus], error) {
	return list((*fairfillv1.ListWindowsResponse).GetWindows, func(token string) (*fairfillv1.ListWindowsResponse, error) {
		return c.ListWindows(ctx, &fairfillv1.ListWindowsRequest{PageToken: token})
	})
}

// AllFrameworks lists the frameworks, in order of name.
func (c *Client) AllFrameworks(ctx context.Context) (Listing[*fairfillv1.FrameworkStatus], error) {
	return list((*fairfillv1.ListFrameworksResponse).GetFrameworks, func(token string) (*fairfillv1.ListFrameworksResponse, error) {
		return c.ListFrameworks(ctx, &fairfillv1.ListFrameworksRequest{PageToken: token})
	})
}

// AllTasks lists a framework's tasks, or with "" everyone's, in order of id.
func (c *Client) AllTasks(ctx context.Context, framework string) (Listing[*fairfillv1.Task], error) {
	return list((*fairfillv1.ListTasksResponse).GetTasks, func(token string) (*fairfillv1.ListTasksResponse, error) {
		return c.ListTasks(ctx, &fairfillv1.ListTasksRequest{PageToken: token, Framework: framework})
	})
}

type page interface {
	GetRevision() uint64
	GetNextPageToken() string
}

func list[Page page, Item any](items func(Page) []Item, fetch func(token string) (Page, error)) (Listing[Item], error) {
	var listing Listing[Item]
	for token := ""; ; {
		page, err := fetch(token)
		if err != nil {
			return Listing[Item]{}, err
		}
		if token == "" {
			listing.Revision = page.GetRevision()
		}
		listing.Items = append(listing.Items, items(page)...)
		if token = page.GetNextPageToken(); token == "" {
			return listing, nil
		}
	}
}
