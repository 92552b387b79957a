# Lets Helm 4 install a chart that was written for cert-manager. See docs/migration.md.
apiVersion: v1
type: postrenderer/v1
name: certwright
version: 1.0.0
runtime: subprocess
runtimeConfig:
  platformCommand:
  - command: certwright
    args: [migrate, --rewrite, --filename, "-"]
