-- `get QUERY…` reads the document with the long history, with each query string in turn.
-- `put COLLECTION COUNT` replaces random documents, and changes their indexed field.
local requests = {}
local last = 0

function init(args)
  if args[1] == "get" then
    for number = 2, #args do
      requests[number - 1] = wrk.format("GET", "/api/v1/collections/past/documents/a" .. args[number])
    end
    return
  end
  for number = 1, 5 * tonumber(args[3]) do
    local path = string.format("/api/v1/collections/%s/documents/user%09d", args[2],
                               math.random(tonumber(args[3])) - 1)
    local body = string.format('{"city":"city%03d","age":%d,"bio":"%s"}', math.random(999),
                               math.random(90), string.rep(tostring(math.random(1e9)) .. " ", 32))
    requests[number] = wrk.format("PUT", path, nil, body)
  end
end

function request()
  last = last % #requests + 1
  return requests[last]
end
