-- Random requests on the documents of common.py, with every reply checked.
-- Arguments: the number of documents, a seed, then pairs of a kind of request and its percentage.
local count, kinds, shapes = 0, {}, {}
local texts = {}
local inserted = 0
local format, random = string.format, math.random
local documents = "/api/v1/collections/users/documents"
local tail = " HTTP/1.1\r\nHost: localhost\r\n"
wrong = 0

local function id()
  return format("user%09d", random(count) - 1)
end

local function with_body(method, path, body)
  return method .. " " .. path .. tail .. "Content-Length: " .. #body .. "\r\n\r\n" .. body
end

local function document()
  return format('{"name":"Barand Celest","email":"barand.celest%d@example.org","age":%d,' ..
                '"score":%d.25,"active":true,"city":"city%03d","tags":["dimick","foston","guwulf"],' ..
                '"address":{"street":"12 hapern road","zip":"%05d"},"bio":"%s"}',
                random(count), random(18, 89), random(0, 999), random(0, 999), random(0, 99999),
                texts[random(#texts)])
end

local function query(body)
  return with_body("POST", "/api/v1/collections/users/query", body)
end

local function is_document(body)
  return body:sub(1, 12) == '{"_id":"user' and #body > 300 and body:sub(-1) == "}"
end

local function is_receipt(body)
  return body:sub(1, 8) == '{"_id":"' and #body < 100
end

local function is_page_of(documents_at_least)
  return function(body)
    return body:sub(1, 26) == '{"documents":[{"_id":"user' and #body > documents_at_least * 300
  end
end

local requests = {
  read = {is_document, function()
    return format("GET %s/user%09d%s\r\n", documents, random(count) - 1, tail)
  end},
  query = {is_page_of(20), function()
    return query(format('{"filter":{"city":"city%03d"},"limit":20}', random(0, 999)))
  end},
  scan = {is_page_of(1), function()
    return query(format('{"filter":{"_id":{"$gte":"%s"}},"limit":%d}', id(), random(100)))
  end},
  upsert = {is_receipt, function()
    return with_body("PUT", documents .. "/" .. id(), document())
  end},
  insert = {is_receipt, function()
    inserted = inserted + 1
    return with_body("PUT", format("%s/user%s-%d", documents, seed, inserted), document())
  end},
  modify = {is_document, function()
    return with_body("PATCH", documents .. "/" .. id(), '{"$inc":{"score":1}}')
  end},
  expiring = {is_receipt, function()
    return with_body("POST", "/api/v1/collections/sessions/documents", document())
  end},
}

function init(arguments)
  count, seed = tonumber(arguments[1]), arguments[2]
  math.randomseed(tonumber(seed))
  for at = 3, #arguments, 2 do
    local shape, make = unpack(requests[arguments[at]])
    table.insert(shapes, shape)
    for _ = 1, tonumber(arguments[at + 1]) do table.insert(kinds, make) end
  end
  for number = 1, 1000 do
    local words = {}
    for word = 1, 21 do words[word] = format("word%02d", random(90)) end
    texts[number] = table.concat(words, " ")
  end
end

function request()
  return kinds[random(#kinds)]()
end

-- wrk does not say which request a reply answers, so it must have the shape that one of them gets.
function response(status, _, body)
  for _, fits in ipairs(shapes) do
    if status < 300 and fits(body) then return end
  end
  wrong = wrong + 1
end

local threads = {}

function setup(thread)
  table.insert(threads, thread)
end

function done(_, latency)
  print(format("wrong %d p50 %d p99 %d", threads[1]:get("wrong"), latency:percentile(50),
               latency:percentile(99)))
end
