-- What a user would do, with a note in seen.json of what Neovim showed.

-- Debian 12 has Neovim 0.7, which lacks two things that the manual's lines use.
vim.g.do_filetype_lua = 1
vim.lsp.start = vim.lsp.start or function(config)
  vim.lsp.buf_attach_client(0, vim.lsp.start_client(config))
end
dofile("manual.lua")

local function wait_for_problems(count)
  assert(vim.wait(30000, function() return #vim.diagnostic.get(0) == count end), "not so many problems")
end

local function ask(method, at, more)
  assert(vim.fn.search(at, "cw") > 0, at)
  local params = vim.tbl_extend("force", vim.lsp.util.make_position_params(0, "utf-16"), more or {})
  local _, answer = next(assert(vim.lsp.buf_request_sync(0, "textDocument/" .. method, params, 30000)))
  return assert(answer.result, method)
end

local function edit()
  local seen = {}
  vim.cmd("edit farm.abm")
  wait_for_problems(1)
  local problem = vim.diagnostic.get(0)[1]
  seen.marked = vim.fn.getline(problem.lnum + 1):sub(problem.col + 1, problem.end_col)
  seen.offered = vim.tbl_map(function(item) return item.label end, ask("completion", "gras"))

  local range = vim.lsp.util.make_range_params(0, "utf-16").range
  vim.lsp.util.apply_workspace_edit(ask("codeAction", "gras", { range = range })[1].edit, "utf-16")
  wait_for_problems(0)
  seen.hover = ask("hover", "eat").contents.value
  local place = ask("definition", "grass")[1]
  seen.definition = vim.fn.fnamemodify(vim.uri_to_fname(place.uri), ":t") .. ":" .. place.range.start.line + 1

  vim.lsp.util.apply_workspace_edit(ask("rename", "grass", { newName = "clover" }), "utf-16")
  vim.lsp.util.apply_text_edits(ask("formatting", "ask"), vim.api.nvim_get_current_buf(), "utf-16")
  vim.fn.writefile({ vim.json.encode(seen) }, "seen.json")
end

vim.api.nvim_create_autocmd("VimEnter", {
  nested = true,
  callback = function()
    local is_done, failure = pcall(edit)
    io.stderr:write(failure or "")
    vim.cmd(is_done and "wqall" or "cquit")
  end,
})
