# For a plain `dagster dev` in this folder: the history that `fda-assets run` and `ui` use.
telemetry:
  enabled: false
nux:
  enabled: false
storage:
  sqlite:
    base_dir: warehouse/dagster
local_artifact_storage:
  module: dagster._core.storage.root
  class: LocalArtifactStorage
  config:
    base_dir: warehouse/dagster
compute_logs:
  module: dagster._core.storage.local_compute_log_manager
  class: LocalComputeLogManager
  config:
    base_dir: warehouse/dagster/storage
