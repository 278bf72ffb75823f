FROM python:3.13-slim
# GDAL's wheel links against the system's Expat.
RUN apt-get update && apt-get install -y --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/*
COPY . /source
RUN pip install --no-cache-dir --constraint /source/requirements.lock "/source[fast]" \
    && useradd --uid 1000 --create-home --home-dir /var/lib/floodmark floodmark
USER floodmark
ENV FLOODMARK_HOME=/var/lib/floodmark
ENTRYPOINT ["floodmark"]
