# Put POSTGRES_PASSWORD (letters and digits) in a file named .env, then: docker compose up
x-application: &application
  build: .
  restart: unless-stopped
  environment:
    DATABASE_URL: postgres://rhaweb:${POSTGRES_PASSWORD:?set it in .env}@postgres/rhaweb
    REDIS_URL: redis://redis/0
    # These are passed on if .env sets them.
    WEB_CONCURRENCY:
    RHAWEB_PUBLIC_URL:
    RHAWEB_ALLOWED_HOSTS:
    RHAWEB_SECRET_KEY:
    RHAWEB_STORAGE_BACKEND:
    RHAWEB_STORAGE_OPTIONS:
    RHAWEB_SMTP_URL:
    RHAWEB_EMAIL_FROM:
    RHAWEB_OIDC_ISSUER:
    RHAWEB_OIDC_CLIENT_ID:
    RHAWEB_OIDC_CLIENT_SECRET:
    RHAWEB_API_CALLS_PER_MINUTE:
  volumes:
    - data:/data
  depends_on:
    postgres: {condition: service_healthy}
    redis: {condition: service_healthy}

services:
  web:
    <<: *application
    command: rhaweb serve --host 0.0.0.0 --port 8000
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/health/')"]
      interval: 10s
      start_period: 60s

  worker:
    <<: *application
    command: rhaweb worker
    healthcheck:
      test: [CMD-SHELL, "celery --app rhaweb.celery inspect ping --timeout 5 | grep -q \"@$$(hostname): OK\""]
      interval: 60s
      timeout: 30s
      start_period: 60s

  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: rhaweb
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, rhaweb]
      interval: 5s

  redis:
    image: redis:7.2
    restart: unless-stopped
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

volumes:
  data:
  postgres:
  redis:
