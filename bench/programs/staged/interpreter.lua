-- interpreter PROGRAM ARGUMENT...: translates Tiny to Lua. Lua has no conditional expression, so an
-- `if` may stand only as a statement, as the value of a block, or on the right of an assignment.
-- Division assumes operands that are not negative.
local text, at = assert(io.open(arg[1])):read("*a"):gsub("#[^\n]*", ""), 1

local function peek()
  at = text:find("%S", at) or #text + 1
  return text:match("^[%w_]+", at) or text:match("^[=!<>]=", at) or text:match("^[&|][&|]", at) or text:sub(at, at)
end

local function advance() local token = peek() at = at + #token return token end
local function accept(token) return peek() == token and advance() end

-- An expression is its Lua text, and whether that is a Boolean.
local function number(code, boolean) return boolean and ("(%s and 1 or 0)"):format(code) or code end
local function test(code, boolean) return boolean and code or ("(%s ~= 0)"):format(code) end

local levels = { ["||"] = 1, ["&&"] = 2, ["=="] = 3, ["!="] = 3, ["<"] = 4, ["<="] = 4, [">"] = 4, [">="] = 4,
  ["+"] = 5, ["-"] = 5, ["*"] = 6, ["/"] = 6, ["%"] = 6 }
local spellings = { ["||"] = "or", ["&&"] = "and", ["!="] = "~=" }
local expression, block

local function atom()
  local token = advance()
  if token == "!" then return ("(not %s)"):format(test(atom())), true end
  if token == "-" then return ("(0 - %s)"):format(number(atom())) end
  if token == "(" then
    local code, boolean = expression(1)
    advance()
    return code, boolean
  end
  if accept("[") then return ("%s[%s]"):format(token, number(expression(1)), advance()) end
  if not accept("(") then return token end
  local arguments = {}
  while not accept(")") do arguments[#arguments + 1] = number(expression(1)) accept(",") end
  return ("%s(%s)"):format(token, table.concat(arguments, ", "))
end

function expression(lowest)
  local code, boolean = atom()
  while (levels[peek()] or 0) >= lowest do
    local operator = advance()
    local level = levels[operator]
    local operand = level <= 2 and test or number
    code = ("(%s %s %s)"):format(operand(code, boolean), spellings[operator] or operator, operand(expression(level + 1)))
    if operator == "/" then code = "floor" .. code end
    boolean = level <= 4
  end
  return code, boolean
end

-- A statement whose value goes to `sink`, such as "return " or "x = ".
local function statement(sink)
  if accept("while") then return ("while %s do %s end"):format(test(expression(1)), block("_ = ")) end
  if accept("if") then
    local code = ("if %s then %s"):format(test(expression(1)), block(sink))
    if accept("else") then code = code .. " else " .. (peek() == "if" and statement or block)(sink) end
    return code .. " end"
  end
  if accept("var") then
    local name = advance()
    advance()
    return ("local %s %s"):format(name, statement(name .. " = "))
  end
  local code = number(expression(1))
  if accept("=") then return statement(code .. " = ") end
  return (peek() == "}" and sink or sink:gsub("return", "_ =")) .. code
end

function block(sink)
  local lines = {}
  advance()
  while not accept("}") do
    -- Only the last statement has the sink, so the last is translated again.
    local start, code = at, statement("_ = ")
    if peek() == "}" then at = start code = statement(sink) end
    lines[#lines + 1] = code
    accept(";")
  end
  return table.concat(lines, ";\n")
end

local lines = { "local floor, new = math.floor, require('ffi').new",
  "local function print(n) io.write(('%.0f\\n'):format(n)) end" }
for name in text:gmatch("fun%s+([%w_]+)") do lines[#lines + 1] = "local " .. name end
while peek() ~= "" do
  if accept("array") then
    lines[#lines + 1] = ("local %s = new('double[?]', %s)"):format(atom():match("(.*)%[(.*)%]"))
    advance()
  else
    advance()
    lines[#lines + 1] = ("function %s local _ %s end"):format(atom(), block("return "))
  end
end
lines[#lines + 1] = ("main(%s)"):format(table.concat(arg, ", ", 2))
assert(load(table.concat(lines, "\n")))()
