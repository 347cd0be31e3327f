# Two collectors on PostgreSQL, each with a queue on its own volume. docs/kubernetes.md has the commands.
apiVersion: v1
kind: Service
metadata:
  name: spanfold
spec:
  selector: {app: spanfold}
  ports:
    - {name: elastic, port: 8200}
    - {name: app-telemetry, port: 8210}
    - {name: otlp-grpc, port: 4317}
    - {name: otlp-http, port: 4318}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: spanfold
spec:
  serviceName: spanfold
  replicas: 2
  selector:
    matchLabels: {app: spanfold}
  template:
    metadata:
      labels: {app: spanfold}
    spec:
      # Kubernetes would set SPANFOLD_PORT and the like for the Service, which Spanfold reports as unknown.
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, runAsUser: 65532, fsGroup: 65532}
      containers:
        - name: spanfold
          image: registry.example.com/spanfold
          args:
            - --config=/etc/spanfold/postgres.yaml
            - --set=extensions.health_check.endpoint=0.0.0.0:13133
            - --set=service.extensions=[secret_token, file_storage, viewer, health_check]
          env:
            - name: SPANFOLD_DATABASE
              valueFrom:
                secretKeyRef: {name: spanfold, key: database}
            - name: SPANFOLD_SECRET_TOKEN
              valueFrom:
                secretKeyRef: {name: spanfold, key: token}
            - {name: SPANFOLD_KEY_FILE, value: /mnt/secret/key}
            - {name: SPANFOLD_DEFINITIONS, value: /mnt/definitions}
          # The ports open after a migration, which gets up to 30 minutes.
          startupProbe:
            httpGet: {path: /, port: 8200}
            periodSeconds: 2
            failureThreshold: 900
          livenessProbe:
            httpGet: {path: /, port: 8200}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /, port: 13133}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 500m, memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /var/lib/spanfold}
            - {name: secret, mountPath: /mnt/secret, readOnly: true}
            - {name: definitions, mountPath: /mnt/definitions, readOnly: true}
      volumes:
        - name: secret
          secret: {secretName: spanfold}
        - name: definitions
          configMap: {name: spanfold-definitions, optional: true}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 10Gi} # the queue takes up to 1 GiB for each of three signals
