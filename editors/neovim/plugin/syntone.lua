-- Recognises .syn files, colours them, and attaches Syntone's language server to them.

local group = vim.api.nvim_create_augroup("syntone", {})
---@type integer|nil
local client

-- The queries are shared with Helix and use its names. These are those that Neovim would not guess.
local CAPTURES = {
  ["comment.line.documentation"] = "comment.documentation",
  ["constant.builtin.boolean"] = "boolean",
  ["constant.numeric"] = "number",
  ["keyword.control.conditional"] = "keyword.conditional",
  ["keyword.control.import"] = "keyword.import",
  ["keyword.control.repeat"] = "keyword.repeat",
  ["namespace"] = "module",
}

--- Without tree-sitter's parser, syntax/syntone.vim gives the colours.
---@return nil
local function start_tree_sitter()
  if vim.fn.has("nvim-0.10") == 0 or #vim.api.nvim_get_runtime_file("parser/syntone.*", false) == 0 then
    return
  end
  for shared, own in pairs(CAPTURES) do
    vim.cmd(("highlight default link @%s.syntone @%s"):format(shared, own))
  end
  vim.treesitter.start()
end

local function attach()
  local settings = {
    name = "syntone",
    cmd = { vim.g.syntone_path or "syntone", "lsp" },
    root_dir = vim.fn.getcwd(),
    init_options = { board = vim.g.syntone_board or "none" },
  }
  if vim.lsp.start then
    vim.lsp.start(settings)
  else
    -- Neovim 0.7
    client = client or vim.lsp.start_client(settings)
    vim.lsp.buf_attach_client(0, client)
  end
end

-- A Faust program keeps its own file type and colours.
vim.api.nvim_create_autocmd({ "BufNewFile", "BufRead" }, { group = group, pattern = "*.dsp", callback = attach })

vim.api.nvim_create_autocmd({ "BufNewFile", "BufRead" }, {
  group = group,
  pattern = { "*.syn", "*.SYN" },
  command = "set filetype=syntone",
})

vim.api.nvim_create_autocmd("FileType", {
  group = group,
  pattern = "syntone",
  callback = function()
    vim.cmd([[setlocal commentstring=//\ %s shiftwidth=4 expandtab omnifunc=v:lua.vim.lsp.omnifunc]])
    -- Only a brace indents: an `if` here is no statement.
    vim.cmd("setlocal smartindent cinwords=")
    start_tree_sitter()
    attach()
  end,
})
