{{- include "fairfill.refuseContradictions" . }}
{{- include "fairfill.refuseAnotherStore" . }}
{{- $etcd := .Values.etcd }}
{{- $selector := include "fairfill.deploymentSelector" . | fromYaml }}
{{- $scheme := ternary "HTTPS" "HTTP" .Values.tls.enabled }}
{{- $secrets := include "fairfill.accessSecrets" . | fromYaml }}
{{- /* A key that is named here and missing stops the pod with an event that names it. */}}
{{- $keys := dict "tls" (list "ca.crt" "tls.crt" "tls.key") }}
{{- with $etcd.tls.existingSecret }}
{{- $_ := set $secrets "etcd" . }}
{{- $_ = set $keys "etcd" (ternary $keys.tls (list "ca.crt") $etcd.tls.clientCertificate) }}
{{- end }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "fairfill.metadata" (dict "root" .) | nindent 2 }}
  annotations: {{- include "fairfill.storeAnnotations" . | nindent 4 }}
spec:
  replicas: {{ int .Values.replicaCount }}
  selector:
    matchLabels: {{- toYaml $selector | nindent 6 }}
  strategy:
    {{- if $etcd.endpoints }}
    type: RollingUpdate
    rollingUpdate:
      maxUnavailable: 0
      maxSurge: 1
    {{- else }}
    type: Recreate
    {{- end }}
  template:
    metadata:
      labels: {{- merge (dict) $selector (.Values.podLabels | default dict) | toYaml | nindent 8 }}
      {{- $annotations := .Values.podAnnotations | default dict | deepCopy }}
      {{- /* A pod reads the file as it starts on an empty store, so a corrected one needs a new pod. */}}
      {{- with .Values.initialCluster }}
      {{- $_ := set $annotations "checksum/initial-cluster" (sha256sum .) }}
      {{- end }}
      {{- with $annotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      automountServiceAccountToken: false
      {{- include "fairfill.podSettings" . | nindent 6 }}
      {{- with .Values.priorityClassName }}
      priorityClassName: {{ quote . }}
      {{- end }}
      {{- with .Values.topologySpreadConstraints }}
      topologySpreadConstraints: {{- toYaml . | nindent 8 }}
      {{- end }}
      affinity:
        {{- with .Values.affinity }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
        {{- if not (hasKey (.Values.affinity | default dict) "podAntiAffinity") }}
        podAntiAffinity:
          {{- /* Not required, or an update could find no node for its extra pod. */}}
          preferredDuringSchedulingIgnoredDuringExecution:
            {{- range $key, $weight := dict "kubernetes.io/hostname" 100 "topology.kubernetes.io/zone" 50 }}
            - weight: {{ $weight }}
              podAffinityTerm:
                topologyKey: {{ $key }}
                labelSelector:
                  matchLabels: {{- include "fairfill.serverLabels" $ | nindent 20 }}
                matchLabelKeys: [pod-template-hash]
            {{- end }}
        {{- end }}
      {{- /* So the command reaches its own pod, ready or not, by the name in the certificate. */}}
      hostAliases:
        - ip: 127.0.0.1
          hostnames: [{{ include "fairfill.host" . }}]
      containers:
        - name: fairfill
          {{- include "fairfill.containerSettings" . | nindent 10 }}
          args:
            {{- /* Both families, since probes and peers call the pod's first address, which may be of either. */}}
            - "--listen=[::]:7450"
            - "--http=[::]:7451"
            - --tokens=/etc/fairfill/tokens/tokens.csv
            {{- if .Values.tls.enabled }}
            - --tls-cert=/etc/fairfill/tls/tls.crt
            - --tls-key=/etc/fairfill/tls/tls.key
            {{- end }}
            {{- if .Values.tls.clientAuth.enabled }}
            - --tls-client-ca=/etc/fairfill/tls/ca.crt
            {{- end }}
            {{- if $etcd.endpoints }}
            - {{ print "--etcd=" (join "," $etcd.endpoints) | quote }}
            - {{ print "--etcd-prefix=" (include "fairfill.etcdPrefix" .) | quote }}
            {{- if $etcd.tls.existingSecret }}
            - --etcd-ca=/etc/fairfill/etcd/ca.crt
            {{- if $etcd.tls.clientCertificate }}
            - --etcd-cert=/etc/fairfill/etcd/tls.crt
            - --etcd-key=/etc/fairfill/etcd/tls.key
            {{- end }}
            {{- end }}
            - "--peer-listen=[::]:7452"
            - --advertise=$(POD_IP)
            {{- else }}
            - --data-dir=/var/lib/fairfill
            {{- end }}
            {{- if .Values.initialCluster }}
            - --initial-cluster=/etc/fairfill/initial/cluster.yaml
            {{- end }}
            {{- with .Values.usageHalfLife }}
            - --usage-half-life={{ . }}
            {{- end }}
            {{- with .Values.reallocate }}
            {{- with .every }}
            - --reallocate-every={{ . }}
            {{- end }}
            {{- if .consolidate }}
            - --consolidate
            {{- end }}
            {{- if .evictGangs }}
            - --evict-gangs
            {{- end }}
            {{- end }}
            {{- with .Values.topology }}
            - --topology={{ join "," . }}
            {{- end }}
            {{- range .Values.extraArgs }}
            - {{ quote . }}
            {{- end }}
          env:
            {{- include "fairfill.commandEnv" (dict "root" . "role" "admin") | nindent 12 }}
            {{- if $etcd.endpoints }}
            - name: POD_IP
              valueFrom:
                fieldRef:
                  fieldPath: status.podIP
            {{- end }}
          ports:
            - name: grpc
              containerPort: 7450
            - name: http
              containerPort: 7451
            {{- if $etcd.endpoints }}
            - name: peer
              containerPort: 7452
            {{- end }}
          {{- /* The ports open once the state is loaded. Probes need no token or certificate. */}}
          startupProbe:
            httpGet: {path: /healthz, port: http, scheme: {{ $scheme }}}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: {path: /healthz, port: http, scheme: {{ $scheme }}}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          {{- /*
          Patient enough that a failover does not empty the Service. On a volume no other pod could take
          the calls, so this one stays ready while it cannot write, and callers keep their reads.
          */}}
          readinessProbe:
            httpGet: {path: {{ ternary "/healthz" "/readyz" (empty $etcd.endpoints) }}, port: http, scheme: {{ $scheme }}}
            periodSeconds: 3
            timeoutSeconds: 3
            failureThreshold: 4
          {{- if $etcd.endpoints }}
          {{- /* Serves on until the Service has stopped sending it connections. */}}
          lifecycle:
            preStop:
              sleep:
                seconds: 5
          {{- end }}
          resources: {{- toYaml .Values.resources | nindent 12 }}
          volumeMounts:
            {{- include "fairfill.secretMounts" $secrets | trim | nindent 12 }}
            - name: tmp
              mountPath: /tmp
            {{- if not $etcd.endpoints }}
            - name: data
              mountPath: /var/lib/fairfill
            {{- end }}
            {{- if .Values.initialCluster }}
            - name: initial
              mountPath: /etc/fairfill/initial
              readOnly: true
            {{- end }}
      volumes:
        {{- include "fairfill.secretVolumes" (dict "secrets" $secrets "keys" $keys) | trim | nindent 8 }}
        {{- /* Room for `fairfill backup`. */}}
        - name: tmp
          emptyDir: {}
        {{- if not $etcd.endpoints }}
        - name: data
          persistentVolumeClaim:
            claimName: {{ include "fairfill.claim" . | quote }}
        {{- end }}
        {{- if .Values.initialCluster }}
        - name: initial
          configMap:
            name: {{ include "fairfill.fullname" . }}-initial-cluster
        {{- end }}
