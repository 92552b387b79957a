-- Argo CD's health check for all three kinds. It agrees with kstatus, and uses
-- none of the libraries that Argo CD leaves closed.
local status = obj.status or {}
local health = { status = "Progressing", message = "Waiting for Certwright to see this spec" }

if status.observedGeneration ~= obj.metadata.generation then
  return health
end

local verdicts = { Ready = "Healthy", Reconciling = "Progressing", Stalled = "Degraded" }
for _, condition in ipairs(status.conditions or {}) do
  if condition.status == "True" and verdicts[condition.type] then
    health.status = verdicts[condition.type]
    health.message = condition.reason .. ": " .. (condition.message or "")
  end
end
return health
