ARG BASE=python:3.11-slim
FROM ${BASE}

ENV PYTHONUNBUFFERED=1 \
    TRANCHERY_CACHE_DIR=/opt/tranchery/kernels \
    TRANCHERY_DATABASE_URL=sqlite:////data/tranchery.db \
    PATH=/opt/tranchery/venv/bin:$PATH

COPY . /src
RUN python -m venv /opt/tranchery/venv
RUN pip install --no-cache-dir --constraint /src/constraints.txt /src
RUN groupadd --gid 10001 tranchery && useradd --create-home --gid 10001 --uid 10001 tranchery
RUN install --directory --owner tranchery --group tranchery /data /opt/tranchery/kernels

# By number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /data
RUN tranchery compile

VOLUME /data
EXPOSE 8000
# Unlike urllib and curl, http.client ignores HTTP_PROXY.
HEALTHCHECK --interval=10s --timeout=11s --start-period=120s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000, timeout=10); c.request('GET', '/readyz'); exit(c.getresponse().status != 200)"]
# It refuses to start without TRANCHERY_API_KEYS or TRANCHERY_BEHIND_GATEWAY.
CMD ["tranchery", "serve", "--host", "0.0.0.0"]
