package controller

import "time"

// SetDipLimit spares a test the minutes after which a node's loss is taken to last. Call it before Run.
func (c *Controller) SetDipLimit(limit time.Duration) { c.dipLimit = limit }
