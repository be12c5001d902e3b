# One server on three volumes, of which it survives the loss of any one. It needs a secret:
#   kubectl create secret generic themisdb --from-literal=token="$(openssl rand -hex 32)"
apiVersion: v1
kind: Service
metadata:
  name: themisdb
spec:
  selector: {app: themisdb}
  ports:
    - {name: http, port: 8765, targetPort: http}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: themisdb
spec:
  serviceName: themisdb
  replicas: 1  # a second would be a second, separate database
  selector:
    matchLabels: {app: themisdb}
  template:
    metadata:
      labels: {app: themisdb}
    spec:
      terminationGracePeriodSeconds: 300
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 8765
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: themisdb
          image: themisdb:0.1.0  # build it from the Dockerfile, and push it where the nodes can pull it
          args:
            - serve
            - --memory-mb=1024
            - --data-dir=/disks/a/themisdb
            - --data-dir=/disks/b/themisdb
            - --data-dir=/disks/c/themisdb
          env:
            - name: THEMISDB_TOKEN
              valueFrom:
                secretKeyRef: {name: themisdb, key: token}
          ports:
            - {name: http, containerPort: 8765}
          # A start after a crash replays the log, and a restart would only begin it again.
          startupProbe:
            httpGet: {path: /health, port: http}
            periodSeconds: 2
            failureThreshold: 1800
          livenessProbe:
            httpGet: {path: /health, port: http}
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /ready, port: http}
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 1536Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: a, mountPath: /disks/a}
            - {name: b, mountPath: /disks/b}
            - {name: c, mountPath: /disks/c}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: tmp, emptyDir: {}}
  volumeClaimTemplates:
    - metadata: {name: a}
      spec: &disk
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 20Gi}
    - metadata: {name: b}
      spec: *disk
    - metadata: {name: c}
      spec: *disk
