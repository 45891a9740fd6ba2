{{- if (.Values.kubernetes).enabled }}
{{- $name := include "fairfill.adapterName" . }}
{{- $metadata := include "fairfill.metadata" (dict "root" . "name" $name) }}
{{- /* Releases of one name in two namespaces must not share a ClusterRole. */}}
{{- $clusterName := printf "%s.%s" $name .Release.Namespace }}
{{- $clusterMetadata := omit (include "fairfill.metadata" (dict "root" . "name" $clusterName) | fromYaml) "namespace" | toYaml }}
{{- $disabled := .Values.kubernetes.disable | default list }}
{{- $schedules := not .Values.kubernetes.observe }}
apiVersion: v1
kind: ServiceAccount
metadata: {{- $metadata | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: {{- $clusterMetadata | nindent 2 }}
rules:
  - apiGroups: [""]
    resources: [pods, nodes, namespaces, persistentvolumeclaims, persistentvolumes]
    verbs: [list, watch]
  - apiGroups: [storage.k8s.io]
    resources: [csinodes, csidrivers, volumeattachments]
    verbs: [list, watch]
  - apiGroups: [policy]
    resources: [poddisruptionbudgets]
    verbs: [list, watch]
  - apiGroups: [scheduling.k8s.io, scheduling.x-k8s.io, scheduling.volcano.sh]
    resources: [podgroups]
    verbs: [list, watch]
  {{- if $schedules }}
  - apiGroups: [""]
    resources: [pods/binding, pods/eviction, events]
    verbs: [create]
  - apiGroups: [""]
    resources: [pods/status]
    verbs: [patch]
  {{- /* To learn how a binding ended whose answer was lost. */}}
  - apiGroups: [""]
    resources: [pods]
    verbs: [get]
  {{- end }}
  {{- if not (has "volume-binding" $disabled) }}
  - apiGroups: [storage.k8s.io]
    resources: [storageclasses, csistoragecapacities]
    verbs: [list, watch]
  {{- if $schedules }}
  - apiGroups: [""]
    resources: [persistentvolumeclaims, persistentvolumes]
    verbs: [update]
  {{- end }}
  {{- end }}
  {{- if not (has "dra" $disabled) }}
  - apiGroups: [resource.k8s.io]
    resources: [resourceclaims, resourceslices, deviceclasses, devicetaintrules]
    verbs: [list, watch]
  {{- if $schedules }}
  {{- /* A scheduler makes the claim for an extended resource, and deletes that of a failed binding. */}}
  - apiGroups: [resource.k8s.io]
    resources: [resourceclaims]
    verbs: [get, create, update, delete]
  - apiGroups: [resource.k8s.io]
    resources: [resourceclaims/status, resourceclaims/binding]
    verbs: [update]
  {{- end }}
  {{- end }}
  {{- if not (has "owner-gangs" $disabled) }}
  {{- range $group, $resources := dict
    "apps" "replicasets, statefulsets"
    "batch" "jobs"
    "jobset.x-k8s.io" "jobsets"
    "kubeflow.org" "mpijobs, pytorchjobs, tfjobs, jaxjobs, xgboostjobs, paddlejobs"
    "leaderworkerset.x-k8s.io" "leaderworkersets"
    "ray.io" "rayclusters" }}
  - apiGroups: [{{ $group }}]
    resources: [{{ $resources }}]
    verbs: [get, list, watch]
  {{- end }}
  {{- end }}
  {{- if and $schedules (not (has "podgroup-status" $disabled)) }}
  {{- /* In most releases of Volcano, the status is no subresource. */}}
  - apiGroups: [scheduling.volcano.sh]
    resources: [podgroups, podgroups/status]
    verbs: [patch]
  {{- end }}
  {{- if not (has "queue-objects" $disabled) }}
  - apiGroups: [fairfill.io]
    resources: [queues]
    verbs: [list, watch]
  - apiGroups: [fairfill.io]
    resources: [queues/status]
    verbs: [patch]
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {{- $metadata | nindent 2 }}
rules:
  {{- /* RBAC cannot narrow a create to one name. */}}
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [{{ quote $name }}]
    verbs: [get, update]
{{- range $kind, $role := dict "ClusterRole" $clusterName "Role" $name }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata: {{- ternary $metadata $clusterMetadata (eq $kind "Role") | nindent 2 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: {{ $kind }}
  name: {{ quote $role }}
subjects:
  - kind: ServiceAccount
    name: {{ quote $name }}
    namespace: {{ quote $.Release.Namespace }}
{{- end }}
{{- end }}
