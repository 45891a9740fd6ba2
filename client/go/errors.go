package fairfill

import (
	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// Detail is what the service says of an error, beside its code and message.
type Detail struct {
	// Reason is stable, such as "HOLDS_TASKS".
	Reason string
	// Field and Value name what was wrong, where that applies.
	Field, Value string
}

// DetailOf returns the zero Detail for an error that did not come from the service.
func DetailOf(err error) Detail {
	for _, detail := range status.Convert(err).Details() {
		if info, ok := detail.(*errdetails.ErrorInfo); ok && info.Domain == "fairfill" {
			return Detail{Reason: info.Reason, Field: info.Metadata["field"], Value: info.Metadata["value"]}
		}
	}
	return Detail{}
}

func isTransient(err error) bool {
	code := status.Code(err)
	return code == codes.Unavailable || code == codes.Canceled || DetailOf(err).Reason == "OVERLOADED"
}
