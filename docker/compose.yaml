# mkdir -p outputs && docker compose -f docker/compose.yaml run --rm emgbio model=lda
services:
  emgbio: &emgbio
    build: &build
      context: ..
      dockerfile: docker/Dockerfile
      args:
        UID: ${EMGBIO_UID:-1000}
    volumes:
      - ${EMGBIO_DATA:-data}:/data
      - ../outputs:/home/emgbio/outputs
    environment:
      - WANDB_API_KEY

  gpu:
    <<: *emgbio
    profiles: [gpu]
    build:
      <<: *build
      args:
        TORCH: cu130
        UID: ${EMGBIO_UID:-1000}
    deploy:
      resources:
        reservations:
          devices:
            - {driver: nvidia, count: all, capabilities: [gpu]}

volumes:
  data:
