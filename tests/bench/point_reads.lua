-- GETs of random documents. The requests are made beforehand, so that wrk is not the limit.
local requests = {}

function init(args)
  for number = 1, tonumber(args[1]) do
    local path = string.format("/api/v1/collections/users/documents/user%09d", number - 1)
    requests[number] = wrk.format("GET", path)
  end
end

function request()
  return requests[math.random(#requests)]
end
