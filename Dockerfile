FROM python:3.11-slim

ENV PYTHONUNBUFFERED=1 \
    TRANCHERY_CACHE_DIR=/opt/tranchery/kernels \
    TRANCHERY_DATABASE_URL=sqlite:////data/tranchery.db \
    PATH=/opt/tranchery/venv/bin:$PATH

COPY . /src
RUN python -m venv /opt/tranchery/venv
RUN pip install --no-cache-dir --constraint /src/constraints.txt /src
RUN useradd --create-home --uid 10001 tranchery
RUN install --directory --owner tranchery /data /opt/tranchery/kernels

USER tranchery
WORKDIR /data
RUN tranchery compile

VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=120s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/readyz', timeout=4)"]
# It refuses to start without TRANCHERY_API_KEYS or TRANCHERY_BEHIND_GATEWAY.
CMD ["tranchery", "serve", "--host", "0.0.0.0"]
