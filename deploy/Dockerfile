# One image for every role: node, sink, orchestrator and broker. The context is the repository.
# The base is any Debian with Python 3.11 or later and pip, or the one that
# `motefield image --bootstrap` makes, which has all of the requirements already.
ARG BASE=python:3.13-slim-bookworm
FROM ${BASE}

COPY deploy/requirements.txt /etc/motefield/
RUN cd /etc/motefield && cmp -s requirements.txt installed.txt || ( \
    apt-get update && apt-get install -y --no-install-recommends mosquitto \
    && rm -rf /var/lib/apt/lists/* \
    && python3 -m pip install --no-cache-dir --break-system-packages -r requirements.txt \
    && find /usr/local/lib/python3*/*-packages -name tests -prune -exec rm -rf {} + )

# Compiled now, or each of hundreds of containers would do it as it starts.
RUN python3 -m compileall -q -j 0 -x '/(test|lib2to3|idlelib)/' \
    $(ls -d /usr/lib/python3.* /usr/local/lib/python3.* 2>/dev/null)
COPY . /opt/motefield
RUN python3 -m compileall -q /opt/motefield && chmod -R a+rX /opt/motefield \
    && cp /opt/motefield/deploy/mosquitto.conf /etc/motefield/ && mkdir -m 777 /run/motefield

ENV PATH=/usr/local/bin:/usr/bin:/usr/sbin:/bin PYTHONPATH=/opt/motefield PYTHONUNBUFFERED=1 \
    OPENBLAS_NUM_THREADS=1 MALLOC_ARENA_MAX=1 MOTEFIELD_IN_CONTAINER=1
WORKDIR /work
USER 10001:10001
ENTRYPOINT ["python3", "-P", "-m", "motefield.container"]
