;;; segue-mode.el --- Major mode for Segue  -*- lexical-binding: t -*-

;; Version: 0.1.0
;; Package-Requires: ((emacs "27.1"))

;;; Commentary:

;; Highlighting and comments for Segue.  `M-x eglot' starts `segue lsp'.

;;; Code:

(defvar segue-mode-syntax-table
  (let ((table (make-syntax-table)))
    (dolist (character (string-to-list "!$%&+-./:<=>?@^|~#`"))
      (modify-syntax-entry character "." table))
    (modify-syntax-entry ?_ "_" table)
    (modify-syntax-entry ?' "_" table)
    (modify-syntax-entry ?\( "()1n" table)
    (modify-syntax-entry ?\) ")(4n" table)
    (modify-syntax-entry ?* ". 23n" table)
    table))

(defconst segue--propertize
  (syntax-propertize-rules
   ;; The apostrophes of a character, but not those of a name or a type variable.
   ("\\_<\\('\\)\\(?:[^\\'\n]\\|\\\\\\(?:.\\|[0-9xo][0-9A-Fa-f]\\{2,3\\}\\)\\)\\('\\)"
    (1 "\"") (2 "\""))
   ("\\({\\)\\([a-z_]*\\)|"
    (1 (unless (nth 8 (save-excursion (save-match-data (syntax-ppss (match-beginning 0)))))
         (let ((start (match-beginning 0))
               (closing (concat "|" (match-string 2) "}")))
           (when (save-match-data (search-forward closing nil t))
             (put-text-property start (point) 'syntax-multiline t)
             (put-text-property (1- (point)) (point) 'syntax-table (string-to-syntax "|"))))
         (string-to-syntax "|"))))))

(defface segue-staging-face '((t :inherit font-lock-preprocessor-face :weight bold))
  "Face for quotes, escapes and transitions."
  :group 'languages)

(defconst segue--keywords
  `(("\\.<\\|>\\.\\|\\.~\\|\\.!\\|{ *\\(?:\\(?:'[[:alnum:]_']+\\|\\?\\) *\\)*}" . 'segue-staging-face)
    (,(regexp-opt '("and" "as" "asr" "assert" "begin" "constraint" "do" "done" "downto" "else" "end"
                    "exception" "external" "for" "fun" "function" "functor" "if" "in" "include"
                    "land" "lazy" "let" "lor" "lsl" "lsr" "lxor" "match" "mod" "module" "mutable"
                    "nonrec" "of" "open" "or" "private" "rec" "sig" "struct" "then" "to" "true"
                    "false" "try" "type" "val" "when" "while" "with")
                  'symbols)
     . 'font-lock-keyword-face)
    ("\\_<\\(?:let\\(?: +rec\\)?\\|and\\|val\\|external\\) +\\([a-z_][[:alnum:]_']*\\)"
     1 'font-lock-function-name-face)
    ("\\_<'[[:alnum:]_']+" . 'font-lock-type-face)
    ("`?\\_<[A-Z][[:alnum:]_']*" . 'font-lock-constant-face)
    ("[~?][a-z_][[:alnum:]_']*" . 'font-lock-variable-name-face)))

;;;###autoload
(define-derived-mode segue-mode prog-mode "Segue"
  "Major mode for Segue source files."
  (setq-local font-lock-defaults '(segue--keywords)
              syntax-propertize-function segue--propertize
              comment-start "(* "
              comment-end " *)"
              comment-start-skip "(\\*+ *"
              indent-line-function #'indent-relative
              indent-tabs-mode nil)
  (add-hook 'syntax-propertize-extend-region-functions #'syntax-propertize-multiline nil t))

;;;###autoload
(add-to-list 'auto-mode-alist '("\\.sgi?\\'" . segue-mode))

(defvar eglot-server-programs)
(with-eval-after-load 'eglot
  (add-to-list 'eglot-server-programs '(segue-mode "segue" "lsp")))

(provide 'segue-mode)

;;; segue-mode.el ends here
