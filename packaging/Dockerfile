# From the root of a checkout: docker build -f packaging/Dockerfile -t spanfold .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.stampedVersion=$(packaging/version)" -o /spanfold ./cmd/spanfold \
    && mkdir /data

FROM gcr.io/distroless/static-debian12:nonroot
COPY --from=build /spanfold /usr/bin/spanfold
COPY --from=build --chown=nonroot:nonroot /data /var/lib/spanfold
COPY config/*.yaml /etc/spanfold/
WORKDIR /var/lib/spanfold
VOLUME /var/lib/spanfold
# A published port does not reach the container's own loopback.
ENV SPANFOLD_HOST=0.0.0.0
EXPOSE 8200 8210 4317 4318
ENTRYPOINT ["/usr/bin/spanfold"]
