{{- if (.Values.kubernetes).enabled }}
{{- $name := include "fairfill.adapterName" . }}
{{- $labels := include "fairfill.adapterLabels" . }}
{{- $metadata := include "fairfill.metadata" (dict "root" . "name" $name) }}
{{- /* An upgrade with --reuse-values from a chart without the adapter brings no default. */}}
{{- $replicas := dig "replicaCount" 2 .Values.kubernetes | int }}
{{- $caller := ternary "kubernetes" "admin" (empty .Values.auth.existingSecret) }}
{{- $secrets := include "fairfill.accessSecrets" . | fromYaml }}
{{- $keys := dict "tokens" (list (print $caller ".token")) "tls" (list "ca.crt") }}
apiVersion: apps/v1
kind: Deployment
metadata: {{- $metadata | nindent 2 }}
spec:
  replicas: {{ $replicas }}
  selector:
    matchLabels: {{- $labels | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (fromYaml $labels) (.Values.podLabels | default dict) | toYaml | nindent 8 }}
      {{- with .Values.podAnnotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: {{ quote $name }}
      {{- include "fairfill.podSettings" . | nindent 6 }}
      {{- with .Values.priorityClassName }}
      priorityClassName: {{ quote . }}
      {{- end }}
      affinity:
        {{- with (.Values.affinity).nodeAffinity }}
        nodeAffinity: {{- toYaml . | nindent 10 }}
        {{- end }}
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels: {{- $labels | nindent 20 }}
                matchLabelKeys: [pod-template-hash]
      containers:
        - name: adapter
          {{- include "fairfill.containerSettings" . | nindent 10 }}
          command: [fairfill-kubernetes]
          args:
            - --http=0.0.0.0:7453
            - --lease={{ .Release.Namespace }}/{{ $name }}
            {{- with .Values.topology }}
            - --topology={{ join "," . }}
            {{- end }}
            {{- with .Values.kubernetes.schedulerNames }}
            - --scheduler-name={{ join "," . }}
            {{- end }}
            {{- with .Values.kubernetes.disable }}
            - --disable={{ join "," . }}
            {{- end }}
            {{- if .Values.kubernetes.observe }}
            - --observe
            {{- end }}
          env: {{- include "fairfill.commandEnv" (dict "root" . "role" $caller) | nindent 12 }}
          ports:
            - name: metrics
              containerPort: 7453
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 3
          resources: {{- toYaml (.Values.kubernetes.resources | default dict) | nindent 12 }}
          volumeMounts: {{- include "fairfill.secretMounts" $secrets | trim | nindent 12 }}
      volumes: {{- include "fairfill.secretVolumes" (dict "secrets" $secrets "keys" $keys) | trim | nindent 8 }}
---
apiVersion: v1
kind: Service
metadata: {{- $metadata | nindent 2 }}
spec:
  clusterIP: None
  {{- /* A leader that is not ready is the one whose metrics matter. */}}
  publishNotReadyAddresses: true
  selector: {{- $labels | nindent 4 }}
  ports:
    - name: metrics
      port: 7453
      targetPort: metrics
      appProtocol: http
{{- if and .Values.podDisruptionBudget.enabled (gt $replicas 1) }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- $metadata | nindent 2 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- $labels | nindent 6 }}
{{- end }}
{{- end }}
