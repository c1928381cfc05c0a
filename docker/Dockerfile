# Build from the repository's root: docker build -f docker/Dockerfile -t emgbio .
# For NVIDIA GPUs, add: --build-arg TORCH=cu130
FROM python:3.11-slim

ARG TORCH=cpu
ARG EXTRAS=formats,export,joblib
ARG UID=1000
ENV PIP_NO_CACHE_DIR=1 \
    EMGBIO_DATA=/data \
    EMGBIO_CACHE=/data/.cache \
    NUMBA_CACHE_DIR=/data/.cache/numba \
    MPLCONFIGDIR=/tmp/matplotlib

COPY pyproject.toml README.md LICENSE /src/
COPY conf /src/conf
COPY emgbio /src/emgbio
# uv knows where PyTorch publishes its build for each kind of accelerator.
RUN pip install uv \
    && uv pip install --system --no-cache --compile-bytecode --torch-backend "${TORCH}" "/src[${EXTRAS}]"

RUN useradd --create-home --uid "${UID}" emgbio \
    && install --directory --owner emgbio /data /home/emgbio/outputs
USER emgbio
WORKDIR /home/emgbio
VOLUME ["/data", "/home/emgbio/outputs"]

ENTRYPOINT ["emgbio"]
CMD ["model=cnn", "transform=cqt"]
