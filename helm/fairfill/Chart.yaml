apiVersion: v2
name: fairfill
description: Shares a cluster of unequal servers fairly among frameworks
type: application
version: 0.3.0
appVersion: "0.3.0"
# For the preStop sleep, and matchLabelKeys in the anti-affinity.
kubeVersion: ">=1.31.0-0"
keywords: [scheduler, fair-share, grpc]
annotations:
  licenses: Apache-2.0
