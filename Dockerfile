# One agent. docs/deployment.md describes the build arguments and the folders.
# Nothing here needs BuildKit, which Debian's docker-compose does not bring.

ARG BASE_IMAGE
FROM ${BASE_IMAGE:-python:3.11-slim} AS build
ARG WHEELS EXTRAS
COPY . /source
RUN sh /source/deploy/install.sh "${WHEELS}" "${EXTRAS}"

FROM ${BASE_IMAGE:-python:3.11-slim}
# Any user may write to /state, because a container runs as the owner of its bundle's keys.
RUN mkdir -m 1777 /state
ENV PATH=/opt/adjourn/bin:${PATH} PYTHONPYCACHEPREFIX=/opt/adjourn/bytecode
USER 10001:10001
WORKDIR /state
HEALTHCHECK --interval=15s --timeout=10s --start-period=2m --retries=2 \
    CMD find /tmp/alive -mmin -1 | grep -q . && ! grep -xE 'bad-input|cancelled|neighbor-lost|refused' /tmp/alive
ENTRYPOINT ["adjourn"]
CMD ["agent", "/bundle", "--stay", "--state", "/state/", "--alive-file", "/tmp/alive"]
COPY --from=build /opt/adjourn /opt/adjourn
