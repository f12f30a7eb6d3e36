-- grep -c PATTERN FILE, for patterns of literals, brackets, groups, |, ?, * and +. Each state of the
-- deterministic automaton becomes a label.
local ffi = require("ffi")
local pattern, at = arg[2], 1

local function accept(c)
  if pattern:sub(at, at) ~= c then return false end
  at = at + 1
  return true
end

-- Each parser returns a function from the next node of the automaton to its own first node.
local nodes = { { accept = true } }
local function add(node) nodes[#nodes + 1] = node return #nodes end
local choice

local function atom()
  if accept("(") then
    local inner = choice()
    assert(accept(")"))
    return inner
  end
  local class, set = pattern:match("^%b[]", at) or pattern:sub(at, at), {}
  at = at + #class
  for byte = 0, 255 do set[byte] = string.char(byte):find(class, 1, #class == 1 and class ~= ".") end
  return function(next) return add { set = set, next } end
end

local function repeated()
  local body = atom()
  local function star(next)
    local loop = add { next }
    nodes[loop][2] = body(loop)
    return loop
  end
  if accept("*") then return star end
  if accept("+") then return function(next) return body(star(next)) end end
  if accept("?") then return function(next) return add { body(next), next } end end
  return body
end

local function sequence()
  if at > #pattern or pattern:find("^[|)]", at) then return function(next) return next end end
  local first = repeated()
  local rest = sequence()
  return function(next) return first(rest(next)) end
end

function choice()
  local first = sequence()
  if not accept("|") then return first end
  local rest = choice()
  return function(next) return add { first(next), rest(next) } end
end

local start = choice()(1)
local states, numbers = { {} }, { [""] = 1 }

local function jump(live, byte)
  local visited, found = {}, {}
  local function visit(index)
    if visited[index] then return end
    visited[index] = true
    local node = nodes[index]
    if not node.set then for _, next in ipairs(node) do visit(next) end
    elseif node.set[byte] then found[#found + 1] = node[1] end
  end
  visit(start)
  for _, index in ipairs(live) do visit(index) end
  if visited[1] then return "goto found" end
  if byte == 10 then return "goto line" end
  table.sort(found)
  local key = table.concat(found, ",")
  if not numbers[key] then states[#states + 1] = found numbers[key] = #states end
  return "goto state" .. numbers[key]
end

local lines = { [[
  local text, stop = ...
  local i, count, byte = 0, 0
  goto line
  ::found:: count = count + 1 while text[i - 1] ~= 10 do i = i + 1 end
  ::line:: if i == stop then return count end]] }
for number, live in ipairs(states) do
  lines[#lines + 1] = ("::state%d:: byte = text[i] i = i + 1"):format(number)
  local usual, byte = jump(live, 0), 1
  while byte < 256 do
    local first, target = byte, jump(live, byte)
    repeat byte = byte + 1 until byte == 256 or jump(live, byte) ~= target
    local test = first == byte - 1 and "byte == %d" or "byte >= %d and byte < %d"
    if target ~= usual then lines[#lines + 1] = ("if %s then %s end"):format(test:format(first, byte), target) end
  end
  lines[#lines + 1] = usual
end

local count_lines = assert(load(table.concat(lines, "\n")))
local file, count = assert(io.open(arg[3], "rb")), 0
for block in file:lines(65536) do
  block = block .. (file:read("*l") or "") .. "\n"
  count = count + count_lines(ffi.cast("const uint8_t *", block), #block)
end
print(count)
