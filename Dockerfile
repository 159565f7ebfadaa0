# One image for the scheduler, the workers and the service.
FROM python:3.11-slim

COPY . /src
RUN pip install --no-cache-dir -c /src/constraints.txt "/src[cluster]" \
    && useradd --create-home --uid 1000 sweep \
    && install -d -o sweep -g sweep /data

USER sweep
WORKDIR /home/sweep
# For the type of CPU that builds the image. Any other compiles what it needs at its first sweep.
RUN sweep compile
CMD ["sweep", "--help"]
