;;; Loaded before each test file. A failed check ends the run, naming its file and line.

(define-syntax check
  (syntax-rules ()
    ((_ expected expression)
     (let ((result (call-with-values (lambda () expression) list)))
       (or (equal? result '(expected))
           (error "check failed" 'expression 'gave result 'instead 'of 'expected))))))

;; (check-error (message irritant ...) expression): it must fail so, when compiled or when run.
(define-syntax check-error
  (syntax-rules ()
    ((_ expected expression)
     (check expected
            (guard (e ((error-object? e) (cons (error-object-message e) (error-object-irritants e))))
              (eval 'expression (interaction-environment)))))))

(define (written x)
  (let ((port (open-output-string)))
    (write x port)
    (get-output-string port)))

(define (parsed text) (read (open-input-string text)))

(define (iota count)
  (do ((i (- count 1) (- i 1)) (list '() (cons i list))) ((< i 0) list)))
