FROM python:3.12-slim

COPY . /source
RUN pip install --no-cache-dir /source \
    && useradd --create-home --uid 10001 noisylink

USER 10001
WORKDIR /home/noisylink
# Numba would cache its kernels beside the installed code, which this user cannot write.
ENV NUMBA_CACHE_DIR=/home/noisylink/.cache/numba

ENTRYPOINT ["noisylink"]
CMD ["--help"]
