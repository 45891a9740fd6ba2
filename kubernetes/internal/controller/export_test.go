package controller

import "time"

// These spare a test the wait. Call them before Run.

func (c *Controller) SetDipLimit(limit time.Duration) { c.patience.dip = limit }

func (c *Controller) SetKeepLimit(limit time.Duration) {
	c.patience.replacement, c.patience.placeholder = limit, limit
}
